//! Makes up a small database from an ontology.
//!
//! Each class gets its own individuals. A property links members of one of its domains to members
//! of one of its ranges, and each is typed with the others too. Disjointness is not looked at
//! here: the caller has a reasoner, and removes what clashes.

use std::collections::{BTreeMap, BTreeSet};

use owlplan_input::vocabulary::{THING, TYPE, XSD, local_name};
use owlplan_rewriting::Ontology;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// Triples in N-Triples syntax, with about `size` members for each class. A seed always gives the same.
pub(super) fn generate(ontology: &Ontology, size: usize, seed: u64) -> BTreeSet<[String; 3]> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (mut triples, mut members) = (BTreeSet::new(), BTreeMap::new());
    let thing = &THING[1..THING.len() - 1];
    let typed =
        |member: &str, class: &str| [member.to_owned(), TYPE.to_owned(), format!("<{class}>")];
    let classes: Vec<_> =
        ontology.vocabulary().entities().filter(|entity| entity.arity() == 1).collect();
    for (number, class) in classes.iter().map(|class| class.iri()).chain([thing]).enumerate() {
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
    for property in ontology.properties() {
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
