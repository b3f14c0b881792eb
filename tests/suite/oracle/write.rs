//! The oracle's knowledge bases as Turtle and SPARQL.

use itertools::Itertools;

use super::{Atom, Axiom, DATA, KnowledgeBase, Left, Query, Right, Role, Term};
use crate::support::{NS, PREFIXES};

/// How classes and properties are named. With no list, a name is made from the number.
#[derive(Default)]
pub struct Names(pub Vec<String>);

pub fn individual(number: usize) -> String {
    format!("<{NS}i{number}>")
}

pub fn integer(value: usize) -> String {
    format!("\"{value}\"^^<http://www.w3.org/2001/XMLSchema#integer>")
}

fn role((property, backwards): Role) -> String {
    if backwards { format!("[ owl:inverseOf :p{property} ]") } else { format!(":p{property}") }
}

fn restriction(on: Role, rest: String) -> String {
    format!("[ a owl:Restriction ; owl:onProperty {} ; {rest} ]", role(on))
}

fn connective(name: &str, mut parts: impl Iterator<Item = String>) -> String {
    format!("[ owl:{name}Of ( {} ) ]", parts.join(" "))
}

fn left(class: &Left) -> String {
    match class {
        Left::Thing => "owl:Thing".into(),
        Left::Literal => "rdfs:Literal".into(),
        Left::Is(individual) => format!("[ owl:oneOf ( :i{individual} ) ]"),
        Left::Within((low, high)) => format!(
            "[ a rdfs:Datatype ; owl:onDatatype xsd:integer ; owl:withRestrictions ( [ xsd:minInclusive {low} ] {} ) ]",
            high.iter().map(|high| format!("[ xsd:maxInclusive {high} ]")).join("")
        ),
        Left::Class(class) => format!(":C{class}"),
        Left::And(parts) => connective("intersection", parts.iter().map(left)),
        Left::Or(parts) => connective("union", parts.iter().map(left)),
        Left::Some(on, filler) => restriction(*on, format!("owl:someValuesFrom {}", left(filler))),
        Left::Value(on, value) => restriction(*on, format!("owl:hasValue :i{value}")),
        Left::Itself(on) => restriction(*on, "owl:hasSelf true".into()),
    }
}

fn right(class: &Right) -> String {
    let not = |class| format!("[ owl:complementOf {} ]", left(class));
    match class {
        Right::Class(class) => left(&Left::Class(*class)),
        Right::And(parts) => connective("intersection", parts.iter().map(right)),
        Right::AtLeast(1, on, filler) => {
            restriction(*on, format!("owl:someValuesFrom {}", right(filler)))
        }
        Right::AtLeast(count, on, filler) => restriction(
            *on,
            format!("owl:minQualifiedCardinality {count} ; owl:onClass {}", right(filler)),
        ),
        Right::All(on, filler) => restriction(*on, format!("owl:allValuesFrom {}", right(filler))),
        Right::AtMostOne(on, Left::Literal) => restriction(*on, "owl:maxCardinality 1".into()),
        Right::AtMostOne(on, filler) => restriction(
            *on,
            format!("owl:maxQualifiedCardinality 1 ; owl:onClass {}", left(filler)),
        ),
        Right::Not(class) => not(class),
        Right::If(condition, class) => {
            connective("union", [not(condition), right(class)].into_iter())
        }
        Right::Value(on, value) => left(&Left::Value(*on, *value)),
        Right::Itself(on) => left(&Left::Itself(*on)),
        Right::Is(individual) => left(&Left::Is(*individual)),
        Right::Within(interval) => left(&Left::Within(*interval)),
        Right::Either(a, b) => left(&Left::Or(vec![Left::Class(*a), Left::Class(*b)])),
    }
}

pub fn ontology(base: &KnowledgeBase) -> String {
    let axiom = |axiom: &Axiom| match axiom {
        Axiom::Sub(Left::Thing, Right::AtMostOne((property, backwards), Left::Thing)) => {
            format!(
                ":p{property} a owl:{}FunctionalProperty .",
                if *backwards { "Inverse" } else { "" }
            )
        }
        Axiom::Sub(sub, sup) => format!("{} rdfs:subClassOf {} .", left(sub), right(sup)),
        Axiom::Chain(chain, sup) => match chain[..] {
            [sub] => format!("{} rdfs:subPropertyOf {} .", role(sub), role(*sup)),
            [a, b] if a == *sup && b == *sup => format!("{} a owl:TransitiveProperty .", role(a)),
            _ => format!(
                "{} owl:propertyChainAxiom ( {} ) .",
                role(*sup),
                chain.iter().copied().map(role).join(" ")
            ),
        },
        Axiom::Disjoint(a, b) => format!("{} owl:propertyDisjointWith {} .", role(*a), role(*b)),
        Axiom::Key(class, property) => format!(":C{class} owl:hasKey ( :p{property} ) ."),
    };
    let data = [DATA, DATA + 1].map(|it| format!(":p{it} a owl:DatatypeProperty .")).join(" ");
    format!(
        "{PREFIXES}:p0 a owl:ObjectProperty . {data}\n{}\n",
        base.axioms.iter().map(axiom).join("\n")
    )
}

impl Names {
    fn name(&self, letter: char, number: usize) -> String {
        self.0.get(number).cloned().unwrap_or_else(|| format!("<{NS}{letter}{number}>"))
    }

    pub fn triple(&self, atom: &Atom) -> [String; 3] {
        use owlplan_input::vocabulary::{DIFFERENT_FROM, SAME_AS, THING, TYPE};
        let term = |term| match term {
            Term::Variable(number) => format!("?v{number}"),
            Term::Individual(number) => individual(number),
            Term::Integer(value) => integer(value),
        };
        match *atom {
            Atom::Class(class, member) => [
                term(member),
                TYPE.into(),
                class.map_or(THING.into(), |class| self.name('C', class)),
            ],
            Atom::Property(property, from, to) => [term(from), self.name('p', property), term(to)],
            Atom::Same(a, b) => [individual(a), SAME_AS.into(), individual(b)],
            Atom::Different(a, b) => [individual(a), DIFFERENT_FROM.into(), individual(b)],
        }
    }

    pub fn triples(&self, atoms: &[Atom]) -> String {
        atoms.iter().map(|atom| self.triple(atom).join(" ") + " .\n").collect()
    }

    pub fn query(&self, query: &Query) -> String {
        let selected = query.selected.iter().map(|number| format!("?v{number}")).join(" ");
        format!(
            "{} {{\n{}}}\n",
            if selected.is_empty() { "ASK".into() } else { format!("SELECT {selected}") },
            self.triples(&query.atoms)
        )
    }
}
