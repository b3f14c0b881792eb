//! OWL's data ranges.

use std::{collections::HashSet, fmt};

use itertools::Itertools;
use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD};
use oxsdatatypes::{DateTime, DayTimeDuration, YearMonthDuration};
use serde::{Deserialize, Serialize};

use crate::{
    Value,
    datatype::{integer_bounds, is_string_of, is_within},
    facet::Facet,
    number,
};

/// A set of values, as it was written. Literals are in N-Triples syntax.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Range {
    /// A datatype, by its IRI.
    Datatype(String),
    /// With the local name and the literal of each facet.
    Restricted(Box<Self>, Vec<(String, String)>),
    /// The values of some literals.
    OneOf(Vec<String>),
    /// An intersection.
    All(Vec<Self>),
    /// A union.
    Any(Vec<Self>),
    /// All other values.
    Not(Box<Self>),
}

/// A [`Range`], ready to test values.
#[derive(Debug)]
pub struct Matcher(pub(crate) Test);

#[derive(Debug)]
pub(crate) enum Test {
    Datatype(String),
    Facet(Facet),
    OneOf(HashSet<Value>),
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
}

impl Range {
    /// Its matcher, or what is wrong with one of its facets.
    pub fn matcher(&self) -> Result<Matcher, String> {
        self.test().map(Matcher)
    }

    fn test(&self) -> Result<Test, String> {
        let tests = |parts: &[Self]| parts.iter().map(Self::test).try_collect();
        Ok(match self {
            Self::Datatype(iri) => Test::Datatype(iri.clone()),
            Self::Restricted(base, facets) => {
                let facets = facets.iter().map(|(name, it)| Facet::new(name, it).map(Test::Facet));
                Test::All([base.test()].into_iter().chain(facets).try_collect()?)
            }
            Self::OneOf(literals) => {
                Test::OneOf(literals.iter().filter_map(|it| Value::of(it)).collect())
            }
            Self::All(parts) => Test::All(tests(parts)?),
            Self::Any(parts) => Test::Any(tests(parts)?),
            Self::Not(inner) => Test::Not(inner.test()?.into()),
        })
    }

    /// Its literal, if it lists only one.
    pub fn only_literal(&self) -> Option<&str> {
        let Self::OneOf(literals) = self else { return None };
        literals.iter().exactly_one().ok().map(String::as_str)
    }

    /// The ranges that it is made of.
    pub fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Datatype(_) | Self::OneOf(_) => &mut [],
            Self::Restricted(inner, _) | Self::Not(inner) => std::slice::from_mut(inner),
            Self::All(parts) | Self::Any(parts) => parts,
        }
    }
}

/// Manchester syntax, with whole IRIs.
impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Datatype(iri) => write!(f, "<{iri}>"),
            Self::Restricted(base, facets) => {
                let facets = facets.iter().map(|(name, literal)| format!("{name} {literal}"));
                write!(f, "{base}[{}]", facets.format(", "))
            }
            Self::OneOf(literals) => write!(f, "{{{}}}", literals.join(", ")),
            Self::All(parts) => write!(f, "({})", parts.iter().format(" and ")),
            Self::Any(parts) => write!(f, "({})", parts.iter().format(" or ")),
            Self::Not(inner) => write!(f, "not {inner}"),
        }
    }
}

impl Matcher {
    /// Whether the range holds a value.
    pub fn contains(&self, value: &Value) -> bool {
        self.0.holds(value, &|_| true) == Some(true)
    }
}

impl Test {
    /// Whether it holds of a value, unless that hangs on a facet that does not `decide`.
    pub fn holds(&self, value: &Value, decides: &dyn Fn(&Facet) -> bool) -> Option<bool> {
        let unless_one_is = |decisive: bool, parts: &[Self]| {
            let mut verdict = Some(!decisive);
            for part in parts {
                match part.holds(value, decides) {
                    Some(holds) if holds == decisive => return Some(decisive),
                    Some(_) => {}
                    None => verdict = None,
                }
            }
            verdict
        };
        match self {
            Self::Datatype(iri) => Some(is_of(iri, value)),
            Self::Facet(facet) => decides(facet).then(|| facet.holds(value)),
            Self::OneOf(values) => Some(values.contains(value)),
            Self::All(parts) => unless_one_is(false, parts),
            Self::Any(parts) => unless_one_is(true, parts),
            Self::Not(inner) => inner.holds(value, decides).map(|holds| !holds),
        }
    }
}

fn is_of(datatype: &str, value: &Value) -> bool {
    let [xsd, owl, rdf] = [XSD, OWL, RDF].map(|it| datatype.strip_prefix(it).unwrap_or_default());
    if datatype.strip_prefix(RDFS) == Some("Literal") || xsd == "anySimpleType" {
        return true;
    }
    match value {
        Value::Number(it) => match integer_bounds(xsd) {
            Some(bounds) => it.is_integer() && is_within(it.numer(), bounds),
            None if xsd == "decimal" => number::places(it).is_some(),
            None => matches!(owl, "real" | "rational"),
        },
        Value::Float(_) => xsd == "float",
        Value::Double(_) => xsd == "double",
        Value::Boolean(_) => xsd == "boolean",
        Value::Text(text, tag) if tag.is_empty() => {
            rdf == "PlainLiteral" || is_string_of(xsd, text)
        }
        Value::Text(..) => matches!(rdf, "PlainLiteral" | "langString"),
        Value::Other(own, text) => match (xsd, own.strip_prefix(XSD)) {
            ("dateTimeStamp", Some("dateTime")) => {
                text.parse().is_ok_and(|it: DateTime| it.timezone().is_some())
            }
            ("dayTimeDuration", Some("duration")) => text.parse::<DayTimeDuration>().is_ok(),
            ("yearMonthDuration", Some("duration")) => text.parse::<YearMonthDuration>().is_ok(),
            _ => own == datatype,
        },
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::value::tests::literal;

    /// `integer` with facets such as `minInclusive=1 integer`.
    pub fn restricted(name: &str, facets: &[&str]) -> Range {
        let facets = facets.iter().map(|facet| facet.split_once('=').unwrap());
        let facets = facets.map(|(name, short)| (name.to_owned(), literal(short))).collect();
        Range::Restricted(Range::Datatype(format!("{XSD}{name}")).into(), facets)
    }

    #[test]
    fn facets_pick_their_members() {
        for (name, facet, inside, outside) in [
            ("integer", "minInclusive=18 int", "18.0 decimal", "18.5 decimal"),
            ("decimal", "maxExclusive=2 integer", "1.99 decimal", "1 double"),
            ("double", "minExclusive=0 integer", "1e-9 double", "NaN double"),
            ("byte", "minInclusive=0 integer", "127 long", "128 long"),
            ("date", "maxInclusive=2000-01-01 date", "1999-12-31 date", "2000-01-02 date"),
            ("string", "maxLength=2 integer", "é€ string", "abc string"),
            ("hexBinary", "length=1 integer", "0f hexBinary", "0f0f hexBinary"),
            ("string", "pattern=[a-z-[b]]+$ string", "ac$ token", "abc$ string"),
            ("string", "pattern=a|b string", "a string", "ab string"),
            ("decimal", "fractionDigits=1 integer", "2.50 decimal", "2.55 decimal"),
            ("decimal", "totalDigits=3 integer", "100 decimal", "10.25 decimal"),
        ] {
            let matcher = restricted(name, &[facet]).matcher().unwrap();
            let holds = |short| matcher.contains(&Value::of(&literal(short)).unwrap());
            assert_eq!((holds(inside), holds(outside)), (true, false), "{facet}");
        }
        assert!(restricted("string", &["pattern=( string"]).matcher().is_err());
    }
}
