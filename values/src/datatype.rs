//! The datatypes that are subsets of the integers or of the strings.

use num_bigint::BigInt;
use owlplan_input::vocabulary::{OWL, RDF, XSD};

/// The datatypes below `xsd:string`, and that one.
pub(crate) const STRINGS: [&str; 7] =
    ["string", "normalizedString", "token", "NMTOKEN", "Name", "NCName", "language"];

/// Whether an IRI is that of a datatype of XSD, RDF or OWL, other than `rdfs:Literal`.
pub fn is_built_in_datatype(iri: &str) -> bool {
    iri.starts_with(XSD)
        || matches!(iri.strip_prefix(OWL), Some("real" | "rational"))
        || matches!(
            iri.strip_prefix(RDF),
            Some("PlainLiteral" | "XMLLiteral" | "langString" | "HTML" | "JSON")
        )
}

/// The least and the greatest member of one of XSD's integer types, where it has them.
pub(crate) fn integer_bounds(name: &str) -> Option<[Option<i128>; 2]> {
    let signed = |bits: u32| [Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1)];
    let unsigned = |bits: u32| [Some(0), Some((1 << bits) - 1)];
    Some(match name {
        "integer" => [None, None],
        "nonNegativeInteger" => [Some(0), None],
        "positiveInteger" => [Some(1), None],
        "nonPositiveInteger" => [None, Some(0)],
        "negativeInteger" => [None, Some(-1)],
        "long" => signed(64),
        "int" => signed(32),
        "short" => signed(16),
        "byte" => signed(8),
        "unsignedLong" => unsigned(64),
        "unsignedInt" => unsigned(32),
        "unsignedShort" => unsigned(16),
        "unsignedByte" => unsigned(8),
        _ => return None,
    })
}

pub(crate) fn is_within(integer: &BigInt, [least, greatest]: [Option<i128>; 2]) -> bool {
    least.is_none_or(|least| *integer >= least.into())
        && greatest.is_none_or(|greatest| *integer <= greatest.into())
}

/// Whether a text is a member of one of [`STRINGS`].
pub(crate) fn is_string_of(name: &str, text: &str) -> bool {
    let starts_name = |c: char| c.is_alphabetic() || "_:".contains(c);
    let is_in_name = |c: char| starts_name(c) || c.is_numeric() || "-.\u{B7}".contains(c);
    match name {
        "string" => true,
        "normalizedString" => !text.contains(['\t', '\n', '\r']),
        "token" => {
            is_string_of("normalizedString", text)
                && text.trim_matches(' ') == text
                && !text.contains("  ")
        }
        "NMTOKEN" => !text.is_empty() && text.chars().all(is_in_name),
        "Name" => is_string_of("NMTOKEN", text) && text.starts_with(starts_name),
        "NCName" => is_string_of("Name", text) && !text.contains(':'),
        "language" => text.split('-').enumerate().all(|(at, part)| {
            let is_allowed = |c: char| c.is_ascii_alphabetic() || at > 0 && c.is_ascii_digit();
            (1..=8).contains(&part.len()) && part.chars().all(is_allowed)
        }),
        _ => false,
    }
}
