//! Random knowledge bases that are not Horn, and their models up to some size. clingo enumerates those
//! straight from OWL's semantics, with no normal form, no chase and no bound.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{
    Role,
    write::{individual, integer},
};
use crate::support::{NS, PREFIXES, clingo_with};

const CLASSES: usize = 4;
const PROPERTIES: usize = 2;
const INDIVIDUALS: usize = 3;
/// The integers that are mentioned are those below this.
const VALUES: usize = 4;

enum Class {
    Named(usize),
    OneOf(usize, usize),
    Not(Box<Class>),
    And(Box<Class>, Box<Class>),
    Or(Box<Class>, Box<Class>),
    AtLeast(usize, Role, Box<Class>),
    /// At least so many values of the data property are in this interval.
    Values(usize, usize, usize),
}

enum Axiom {
    Sub(Class, Class),
    SubProperty(Role, Role),
    Key(usize, usize),
}

enum Fact {
    Member(usize, usize),
    Edge(usize, usize, usize),
    Value(usize, usize),
    Different(usize, usize),
}

pub struct Query {
    pub text: String,
    /// The same as the body of a rule. It binds `X` to an element, and if the rows are pairs `Y` too.
    body: String,
    has_pairs: bool,
}

pub struct Case {
    axioms: Vec<Axiom>,
    facts: Vec<Fact>,
    pub queries: Vec<Query>,
    pub merges_names: bool,
}

/// The numbers of the individuals in each row.
pub type Rows = BTreeSet<Vec<usize>>;

fn role(random: &mut ChaCha8Rng) -> Role {
    (random.random_range(0..PROPERTIES), random.random_bool(0.25))
}

fn class(random: &mut ChaCha8Rng, depth: usize) -> Class {
    let part = |random: &mut _| Box::new(class(random, depth - 1));
    match if depth == 0 { 0 } else { random.random_range(0..20) } {
        0..5 => Class::Named(random.random_range(0..CLASSES)),
        5 => Class::OneOf(random.random_range(0..INDIVIDUALS), random.random_range(0..INDIVIDUALS)),
        6..9 => Class::Not(part(random)),
        9..11 => Class::And(part(random), part(random)),
        11..15 => Class::Or(part(random), part(random)),
        15..19 => {
            Class::AtLeast([1, 1, 1, 2, 3][random.random_range(0..5)], role(random), part(random))
        }
        _ => {
            let low = random.random_range(0..VALUES);
            Class::Values(random.random_range(1..3), low, random.random_range(low..VALUES))
        }
    }
}

fn queries(random: &mut ChaCha8Rng) -> Vec<Query> {
    let (c, p) = (random.random_range(0..CLASSES), random.random_range(0..PROPERTIES));
    let query = |has_pairs, pattern: String, body: String| {
        let variables = if has_pairs { "?x ?y" } else { "?x" };
        Query { text: format!("{PREFIXES}SELECT {variables} {{ {pattern} }}"), body, has_pairs }
    };
    let others = [
        query(true, format!("?x :p{p} ?y"), format!("edge({p},X,Y)")),
        query(true, format!("?x :p{p} ?z . ?y :p{p} ?z"), format!("edge({p},X,Z), edge({p},Y,Z)")),
        query(true, "?x owl:differentFrom ?y".into(), "element(X), element(Y), X != Y".into()),
        query(false, format!("?x :p{p} [ a :C{c} ]"), format!("edge({p},X,Z), member({c},Z)")),
        query(
            false,
            format!("?x a [ owl:complementOf :C{c} ]"),
            format!("element(X), not member({c},X)"),
        ),
        query(
            false,
            format!("?x a [ owl:onProperty :p{p} ; owl:allValuesFrom :C{c} ]"),
            format!("element(X), member({c},Z) : edge({p},X,Z)"),
        ),
    ];
    let members =
        (0..CLASSES).map(|c| query(false, format!("?x a :C{c}"), format!("member({c},X)")));
    members.chain(others).collect()
}

impl Case {
    pub fn new(mut random: ChaCha8Rng) -> Self {
        let random = &mut random;
        let axiom = |random: &mut ChaCha8Rng| match random.random_range(0..14) {
            0 => Axiom::SubProperty(role(random), role(random)),
            1 => Axiom::Key(random.random_range(0..CLASSES), random.random_range(0..PROPERTIES)),
            2..8 => Axiom::Sub(class(random, 0), class(random, 2)),
            _ => Axiom::Sub(class(random, 2), class(random, 1)),
        };
        let fact = |random: &mut ChaCha8Rng| {
            let [a, b] = [(); 2].map(|()| random.random_range(0..INDIVIDUALS));
            match random.random_range(0..12) {
                0 if a != b => Fact::Different(a, b),
                1 => Fact::Value(a, random.random_range(0..VALUES)),
                2..7 => Fact::Edge(random.random_range(0..PROPERTIES), a, b),
                _ => Fact::Member(random.random_range(0..CLASSES), a),
            }
        };
        Self {
            axioms: (0..random.random_range(3..7)).map(|_| axiom(random)).collect(),
            facts: (0..random.random_range(2..7)).map(|_| fact(random)).collect(),
            queries: queries(random),
            merges_names: random.random_bool(0.5),
        }
    }

    /// In functional syntax.
    pub fn ontology(&self) -> String {
        let axiom = |axiom: &Axiom| match axiom {
            Axiom::Sub(sub, sup) => format!("SubClassOf({} {})", sub.owl(), sup.owl()),
            Axiom::SubProperty(sub, sup) => {
                format!("SubObjectPropertyOf({} {})", property(*sub), property(*sup))
            }
            Axiom::Key(class, property) => format!("HasKey(:C{class} (:p{property}) ())"),
        };
        let classes = (0..CLASSES).map(|it| format!("Declaration(Class(:C{it}))"));
        let properties = (0..PROPERTIES).map(|it| format!("Declaration(ObjectProperty(:p{it}))"));
        let lines = classes.chain(properties).chain(self.axioms.iter().map(axiom)).join("\n");
        format!("Prefix(:=<{NS}>) Ontology(Declaration(DataProperty(:v))\n{lines}\n)")
    }

    /// In Turtle.
    pub fn data(&self) -> String {
        let fact = |fact: &Fact| match *fact {
            Fact::Member(class, a) => format!(":i{a} a :C{class} ."),
            Fact::Edge(property, a, b) => format!(":i{a} :p{property} :i{b} ."),
            Fact::Value(a, value) => format!(":i{a} :v {} .", integer(value)),
            Fact::Different(a, b) => format!(":i{a} owl:differentFrom :i{b} ."),
        };
        let things = (0..INDIVIDUALS).map(|it| format!("{} a owl:Thing .", individual(it)));
        format!("{PREFIXES}{}", things.chain(self.facts.iter().map(fact)).join("\n"))
    }

    /// The rows of each query that all the models with at most so many unnamed elements have, if there is one.
    pub fn rows_of_all_models(&self, unnamed: usize) -> Option<Vec<Rows>> {
        let (named, last) = (INDIVIDUALS - 1, INDIVIDUALS + unnamed - 1);
        let least = if self.merges_names { "0" } else { "I" };
        let mut rules = vec![format!(
            "1 {{ is(I,{least}..I) }} 1 :- I = 0..{named}.  named(X) :- is(_,X).  element(X) :- named(X).
             {{ element({INDIVIDUALS}..{last}) }}.  :- element(X), X > {INDIVIDUALS}, not element(X-1).
             {{ member(0..{CLASSES}-1,X) ; value(X,0..{VALUES}-1) }} :- element(X).
             {{ edge(0..{PROPERTIES}-1,X,Y) }} :- element(X), element(Y).  #show row/2."
        )];
        for axiom in &self.axioms {
            let constraint = match axiom {
                Axiom::Sub(sub, sup) => {
                    format!(
                        ":- {}, not {}.",
                        sub.define(&mut rules, "X"),
                        sup.define(&mut rules, "X")
                    )
                }
                Axiom::SubProperty(sub, sup) => format!(":- {}, not {}.", edge(*sub), edge(*sup)),
                Axiom::Key(c, p) => format!(
                    ":- named(X), named(Y), named(Z), X < Y, member({c},X), member({c},Y), edge({p},X,Z), edge({p},Y,Z)."
                ),
            };
            rules.push(constraint);
        }
        rules.extend(self.facts.iter().map(|fact| match *fact {
            Fact::Member(class, a) => format!(":- is({a},X), not member({class},X)."),
            Fact::Edge(property, a, b) => {
                format!(":- is({a},X), is({b},Y), not edge({property},X,Y).")
            }
            Fact::Value(a, value) => format!(":- is({a},X), not value(X,{value})."),
            Fact::Different(a, b) => format!(":- is({a},X), is({b},X)."),
        }));
        rules.extend(self.queries.iter().enumerate().map(|(at, Query { body, has_pairs, .. })| {
            match has_pairs {
                true => format!("row({at},(I,J)) :- is(I,X), is(J,Y), {body}."),
                false => format!("row({at},I) :- is(I,X), {body}."),
            }
        }));
        let (atoms, _) = clingo_with(&rules.join("\n"), &["--enum-mode=cautious", "--models=0"])?;
        let mut rows = vec![Rows::new(); self.queries.len()];
        for atom in atoms {
            let mut numbers = atom.split(['(', ',', ')']).filter_map(|it| it.parse::<usize>().ok());
            rows[numbers.next().unwrap()].insert(numbers.collect());
        }
        Some(rows)
    }
}

fn property((number, backwards): Role) -> String {
    if backwards { format!("ObjectInverseOf(:p{number})") } else { format!(":p{number}") }
}

fn edge((number, backwards): Role) -> String {
    format!("edge({number},{})", if backwards { "Y,X" } else { "X,Y" })
}

impl Class {
    fn owl(&self) -> String {
        match self {
            Self::Named(class) => format!(":C{class}"),
            Self::OneOf(a, b) => format!("ObjectOneOf(:i{a} :i{b})"),
            Self::Not(class) => format!("ObjectComplementOf({})", class.owl()),
            Self::And(a, b) => format!("ObjectIntersectionOf({} {})", a.owl(), b.owl()),
            Self::Or(a, b) => format!("ObjectUnionOf({} {})", a.owl(), b.owl()),
            Self::AtLeast(count, role, filler) => {
                format!("ObjectMinCardinality({count} {} {})", property(*role), filler.owl())
            }
            Self::Values(count, low, high) => format!(
                "DataMinCardinality({count} :v DatatypeRestriction(xsd:integer xsd:minInclusive {} xsd:maxInclusive {}))",
                integer(*low),
                integer(*high)
            ),
        }
    }

    /// Adds the rules for its members, and gives the atom that says that a variable is one.
    fn define(&self, rules: &mut Vec<String>, variable: &str) -> String {
        let bodies = match self {
            Self::Named(class) => vec![format!("member({class},X)")],
            Self::OneOf(a, b) => vec![format!("is({a},X)"), format!("is({b},X)")],
            Self::Not(class) => vec![format!("not {}", class.define(rules, "X"))],
            Self::And(a, b) => vec![[a, b].map(|it| it.define(rules, "X")).join(", ")],
            Self::Or(a, b) => [a, b].map(|it| it.define(rules, "X")).into(),
            Self::AtLeast(count, role, filler) => {
                vec![format!(
                    "{count} <= #count {{ Y : {}, {} }}",
                    edge(*role),
                    filler.define(rules, "Y")
                )]
            }
            Self::Values(count, low, high) => {
                vec![format!("{count} <= #count {{ V : value(X,V), V = {low}..{high} }}")]
            }
        };
        let name = format!("in{}", rules.len());
        rules.extend(bodies.iter().map(|body| format!("{name}(X) :- element(X), {body}.")));
        format!("{name}({variable})")
    }
}
