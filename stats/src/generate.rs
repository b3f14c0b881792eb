//! Makes up a small database from the outline of an ontology.
//!
//! Each class gets its own individuals. A property links members of one of its domains to members
//! of one of its ranges, and each is typed with the others too. Disjointness is not looked at
//! here: the caller has a reasoner, and removes what clashes.

use std::collections::{BTreeMap, BTreeSet};

use owlplan_input::vocabulary::{THING, TYPE, XSD, local_name};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// The classes and properties to make facts for.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// The classes' IRIs.
    pub classes: Vec<String>,
    /// The properties.
    pub properties: Vec<PropertyShape>,
}

/// What the facts of a property must look like.
#[derive(Clone, Debug, Default)]
pub struct PropertyShape {
    /// Its IRI.
    pub iri: String,
    /// The classes of its subjects.
    pub domains: BTreeSet<String>,
    /// The classes of its values.
    pub ranges: BTreeSet<String>,
    /// The datatype of its values, if they are literals.
    pub datatype: Option<String>,
    /// Whether a subject has at most one value.
    pub functional: bool,
    /// Whether a value has at most one subject.
    pub inverse_functional: bool,
}

/// Triples in N-Triples syntax, with about `size` members for each class. A seed always gives the same.
pub fn generate(outline: &Outline, size: usize, seed: u64) -> BTreeSet<[String; 3]> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (mut triples, mut members) = (BTreeSet::new(), BTreeMap::new());
    let thing = &THING[1..THING.len() - 1];
    let typed =
        |member: &str, class: &str| [member.to_owned(), TYPE.to_owned(), format!("<{class}>")];
    for (number, class) in outline.classes.iter().map(String::as_str).chain([thing]).enumerate() {
        let name: String = local_name(class).chars().filter(|c| c.is_alphanumeric()).collect();
        let count = random.random_range(size.div_ceil(2).max(1)..=size + size.div_ceil(2).max(1));
        let individuals: Vec<_> = (0..count)
            .map(|n| format!("<http://example.org/sample/{name}-{number}-{n}>"))
            .collect();
        triples.extend(
            individuals.iter().filter(|_| class != thing).map(|member| typed(member, class)),
        );
        members.insert(class, individuals);
    }
    for property in &outline.properties {
        let pool = |classes: &BTreeSet<String>| {
            classes.iter().find_map(|class| members.get(&**class)).unwrap_or(&members[thing])
        };
        let (mut subjects, mut values) = (BTreeSet::new(), BTreeSet::new());
        for _ in 0..2 * size {
            let subject =
                pool(&property.domains).choose(&mut random).expect("every class has a member");
            let value = match &property.datatype {
                Some(datatype) => literal(datatype, random.random_range(1..=2 * size)),
                None => pool(&property.ranges)
                    .choose(&mut random)
                    .expect("every class has a member")
                    .clone(),
            };
            if property.functional && subjects.contains(subject)
                || property.inverse_functional && values.contains(&value)
            {
                continue;
            }
            triples.extend(property.domains.iter().map(|class| typed(subject, class)));
            triples.extend(
                property
                    .ranges
                    .iter()
                    .filter(|_| property.datatype.is_none())
                    .map(|class| typed(&value, class)),
            );
            triples.insert([subject.clone(), format!("<{}>", property.iri), value.clone()]);
            subjects.insert(subject);
            values.insert(value);
        }
    }
    triples
}

fn literal(datatype: &str, n: usize) -> String {
    let year = 1900 + n % 200;
    let value = match datatype.strip_prefix(XSD) {
        Some("string") => return format!("\"value {n}\""),
        None if datatype.ends_with("Literal") => return format!("\"value {n}\""),
        None if datatype.ends_with("langString") => return format!("\"value {n}\"@en"),
        Some("boolean") => n.is_multiple_of(2).to_string(),
        Some("date") => format!("{year}-01-01"),
        Some("dateTime" | "dateTimeStamp") => format!("{year}-01-01T00:00:00Z"),
        Some("time") => format!("{:02}:00:00", n % 24),
        Some("gYear") => year.to_string(),
        Some("duration") => format!("P{n}D"),
        Some("negativeInteger" | "nonPositiveInteger") => format!("-{n}"),
        Some("byte" | "unsignedByte") => (n % 128).to_string(),
        Some("hexBinary" | "base64Binary") => format!("{n:08}"),
        Some("Name" | "NCName" | "language") => format!("x-{n}"),
        _ => n.to_string(),
    };
    format!("\"{value}\"^^<{datatype}>")
}
