//! Which queries an axiom that is not used in full makes incomplete.

use libtest_mimic::Trial;

use crate::support::{Sandbox, answers};

pub fn trials() -> Vec<Trial> {
    trials![only_the_queries_that_it_could_add_to, a_union_gives_what_its_parts_share]
}

const PETS: &str = ":owns rdfs:range [ owl:unionOf ( :Cat :Dog ) ] . :Cat rdfs:subClassOf :Pet . :Dog rdfs:subClassOf :Pet .
    :Owner owl:equivalentClass [ owl:onProperty :owns ; owl:someValuesFrom :Pet ] .
    :Calm owl:equivalentClass [ owl:onProperty :eats ; owl:allValuesFrom :Fish ] .";

fn only_the_queries_that_it_could_add_to() {
    for (class, axiom) in [
        (":Owner", None),
        (":Pet", None),
        (":Cat", Some("Cat or Dog")),
        (":Calm", Some("only Fish")),
    ] {
        let sandbox =
            Sandbox::with(PETS, ":a :owns :b .", &format!("SELECT ?x {{ ?x a {class} }}"));
        let output = sandbox.run("--json --engine native").exits(0);
        let summary = output.json();
        assert_eq!(summary["queries"][0]["complete"], axiom.is_none(), "{class}");
        assert_eq!(summary["consistency_complete"], false);
        let named = output.stderr.split_once("answers may be missing").map(|(_, rest)| rest);
        assert_eq!(
            named.zip(axiom).is_some_and(|(named, it)| named.contains(it)),
            axiom.is_some(),
            "{named:?}"
        );
        sandbox.run("--strict").exits(i32::from(axiom.is_some()));
    }
}

fn a_union_gives_what_its_parts_share() {
    assert_eq!(answers(PETS, ":a :owns :b .", "SELECT ?x ?y { ?x a :Owner . ?y a :Pet }"), "a b");
    assert_eq!(answers(PETS, ":a :owns :b .", "SELECT ?x { ?x a :Cat }"), "");
}
