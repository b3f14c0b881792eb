//! Random queries that nest SPARQL's operators, over the names of the random knowledge bases.

use itertools::Itertools;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// How many classes and properties the queries use.
pub const CLASSES: usize = 3;
pub const PROPERTIES: usize = 2;
const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];
/// How deeply groups nest.
const DEPTH: usize = 3;

struct Generator<'r> {
    random: &'r mut ChaCha8Rng,
    individuals: usize,
    /// How many variables have been made up.
    made: usize,
    /// Inside `EXISTS`, the standard leaves open what `MINUS`, `BIND`, `VALUES` and subqueries do.
    is_in_test: bool,
}

/// A `SELECT`. Under `bags` it has no `DISTINCT`, so that all its variables match named terms.
pub fn query(random: &mut ChaCha8Rng, individuals: usize, bags: bool) -> String {
    let mut generator = Generator { random, individuals, made: 0, is_in_test: false };
    generator.select(DEPTH, !bags)
}

/// The same, around a join of more unions than are multiplied out.
pub fn wide_query(random: &mut ChaCha8Rng, individuals: usize, bags: bool) -> String {
    let mut generator = Generator { random, individuals, made: 0, is_in_test: false };
    let unions = (0..4 + generator.below(2)).map(|_| generator.union()).join(" ");
    let rest = (0..generator.below(3)).map(|_| generator.part(1)).join(" ");
    generator.selection(format!("{{ {unions} {rest} }}"), DEPTH, !bags)
}

impl Generator<'_> {
    fn union(&mut self) -> String {
        let (from, to) = (self.variable(), self.term());
        let [p, q, r] = [(); 3].map(|()| format!(":p{}", self.below(PROPERTIES)));
        match self.below(6) {
            0 => format!("{from} a owl:Thing ; {p}?/^{q}? {to} ."),
            1 => format!("{from} a owl:Thing ; {p}* {to} ."),
            2 => format!("{{ {from} {p} {} }} UNION {{ {from} {q} {to} }}", self.new_variable()),
            3 => format!("{} UNION {}", self.group(0), self.group(0)),
            _ => format!(
                "{{ {from} {p} {to} }} UNION {{ {to} {q} {from} }} UNION {{ {from} {r} {to} }}"
            ),
        }
    }

    fn below(&mut self, end: usize) -> usize {
        self.random.random_range(0..end)
    }

    fn variable(&mut self) -> String {
        VARIABLES.choose(self.random).unwrap().to_string()
    }

    fn new_variable(&mut self) -> String {
        self.made += 1;
        format!("?n{}", self.made)
    }

    fn individual(&mut self) -> String {
        format!(":i{}", self.below(self.individuals))
    }

    fn term(&mut self) -> String {
        if self.below(6) == 0 { self.individual() } else { self.variable() }
    }

    fn select(&mut self, depth: usize, may_be_distinct: bool) -> String {
        let pattern = self.group(depth);
        self.selection(pattern, depth, may_be_distinct)
    }

    fn selection(&mut self, pattern: String, depth: usize, may_be_distinct: bool) -> String {
        let count = 1 + self.below(3);
        let variables = VARIABLES.sample(self.random, count).join(" ");
        let distinct = if may_be_distinct && self.below(2) == 0 { "DISTINCT" } else { "" };
        match self.below(8) {
            0 | 1 => {
                let argument = [
                    "*".into(),
                    "DISTINCT *".into(),
                    self.variable(),
                    format!("DISTINCT {}", self.variable()),
                ];
                let (argument, name) = (argument.choose(self.random).unwrap(), self.new_variable());
                // The parser keeps a path's inner nodes as columns, which `DISTINCT *` must not see.
                let argument = if pattern.contains('/') {
                    argument.replace("DISTINCT *", "*")
                } else {
                    argument.clone()
                };
                format!(
                    "SELECT {variables} (COUNT({argument}) AS {name}) {pattern} GROUP BY {variables}"
                )
            }
            2 => format!("SELECT (COUNT(*) AS {}) {pattern}", self.new_variable()),
            3 if depth < DEPTH => {
                format!(
                    "SELECT {distinct} {variables} {pattern} ORDER BY {variables} OFFSET {} LIMIT 3",
                    self.below(2)
                )
            }
            _ => format!("SELECT {distinct} {variables} {pattern}"),
        }
    }

    fn group(&mut self, depth: usize) -> String {
        let first = self.triple();
        let rest =
            (0..self.below(if depth == 0 { 2 } else { 3 })).map(|_| self.part(depth)).join(" ");
        format!("{{ {first} {rest} }}")
    }

    fn part(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.triple() };
        match self.below(if self.is_in_test { 8 } else { 13 }) {
            0 => self.triple(),
            1 | 2 => format!("OPTIONAL {}", self.group(depth)),
            3 => format!("{} UNION {}", self.group(depth), self.group(depth)),
            4 => self.group(depth),
            5..=7 => format!("FILTER({})", self.condition(depth)),
            8 => format!("MINUS {}", self.group(depth)),
            9 | 10 => format!("{{ {} }}", self.select(depth, true)),
            11 => {
                let (a, b, bound) = (self.term(), self.term(), self.new_variable());
                let value = if self.below(2) == 0 { a } else { format!("COALESCE({a}, {b})") };
                format!("BIND({value} AS {bound}) {bound} :p0 {} .", self.term())
            }
            _ => {
                let rows = (0..=self.below(3))
                    .map(|_| if self.below(5) == 0 { "UNDEF".into() } else { self.individual() });
                let rows = rows.collect_vec().join(" ");
                format!("VALUES {} {{ {rows} }}", self.variable())
            }
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        match self.below(10) {
            0 => format!("{} = {}", self.variable(), self.term()),
            1 => format!("{} != {}", self.variable(), self.term()),
            2 => format!("STR({}) < STR({})", self.variable(), self.term()),
            3 => format!("{}BOUND({})", ["", "!"][self.below(2)], self.variable()),
            4 => {
                let options = (0..=self.below(6)).map(|_| self.individual()).join(", ");
                format!("{} {}IN ({options})", self.variable(), ["", "NOT "][self.below(2)])
            }
            5 => format!("({}) || !({})", self.condition(depth), self.condition(depth)),
            6 => format!("({}) && ({})", self.condition(depth), self.condition(depth)),
            _ => {
                let was_in_test = std::mem::replace(&mut self.is_in_test, true);
                let pattern = self.group(depth);
                self.is_in_test = was_in_test;
                format!("{}EXISTS {pattern}", ["", "NOT "][self.below(2)])
            }
        }
    }

    fn triple(&mut self) -> String {
        let (from, to) = (self.term(), self.term());
        match self.below(14) {
            0..=2 => format!("{from} a :C{} .", self.below(CLASSES)),
            // The filters and `owl:Thing` keep the ontology's own triples out.
            3 => {
                let class = self.new_variable();
                format!(
                    "{{ {from} a {class} FILTER(STRENDS(STR({class}), 'C0') || {class} = :C1) }}"
                )
            }
            4 => {
                let property = self.new_variable();
                format!("{{ {from} {property} {to} FILTER(REGEX(STR({property}), '#p[01]$')) }}")
            }
            5 | 6 => format!(
                "{from} a owl:Thing ; ({}){} {to} .",
                self.path(),
                ["*", "+", "?"][self.below(3)]
            ),
            7 => format!("{from} :p0/^:p1 {to} ."),
            _ => format!("{from} :p{} {to} .", self.below(PROPERTIES)),
        }
    }

    fn path(&mut self) -> String {
        match self.below(8) {
            0 => format!("({})/({})", self.path(), self.path()),
            1 => format!("({})|({})", self.path(), self.path()),
            2 => format!("^({})", self.path()),
            3 => format!("({})+", self.path()),
            _ => format!(":p{}", self.below(PROPERTIES)),
        }
    }
}
