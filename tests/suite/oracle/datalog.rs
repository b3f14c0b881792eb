//! Random stratified programs in I-DLV's language, with facts and a goal.

use itertools::Itertools;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// The first three are only stored.
const ARITIES: [usize; 9] = [1, 2, 3, 1, 2, 2, 1, 3, 0];
const MIXED: [&str; 5] = ["1", "2", "a", "\"b c\"", "-3"];
/// I-DLV does arithmetic on any term, so a program with arithmetic has only these.
const INTEGERS: [&str; 5] = ["1", "2", "0", "3", "-3"];
const OPERATORS: [&str; 7] = ["=", "!=", "<>", "<", "<=", ">", ">="];

pub struct Case {
    pub facts: String,
    pub sample: String,
    /// The program's own facts.
    pub own: String,
    pub rules: String,
    pub goal: String,
}

pub struct Generator {
    random: ChaCha8Rng,
    /// Predicates of one stratum may depend on each other, and negate or aggregate those of a lower one.
    strata: Vec<usize>,
    /// Whether the program goes beyond Datalog.
    is_rich: bool,
    /// The native engine has no function terms, and I-DLV no aggregates in recursive rules.
    engine: &'static str,
}

impl Generator {
    pub fn new(mut random: ChaCha8Rng, engine: &'static str) -> Self {
        let strata = (0..ARITIES.len())
            .map(|it| if it < 3 { 0 } else { random.random_range(1..3) })
            .collect();
        Self { is_rich: random.random_bool(0.35), random, strata, engine }
    }

    pub fn case(mut self) -> Case {
        let own = self.random.random_range(0..3);
        let (facts, sample, mut own) = (self.facts(40), self.facts(25), self.facts(own));
        own += if self.richly(0.3) { "p1(1..3,2).\n" } else { "" };
        let heads = (0..self.random.random_range(4..12))
            .map(|_| self.random.random_range(3..ARITIES.len()))
            .collect_vec();
        let rules = heads.iter().map(|&head| self.rule(head)).join("");
        let goal = self.atom(heads[heads.len() - 1], &["A", "B", "C"], 0.3);
        Case { facts, sample, own, rules, goal }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn richly(&mut self, probability: f64) -> bool {
        self.is_rich && self.chance(probability)
    }

    fn one_of<T: Copy>(&mut self, all: &[T]) -> T {
        *all.choose(&mut self.random).unwrap()
    }

    fn term(&mut self, variables: &[&'static str], constant: f64) -> &'static str {
        match variables.is_empty() || self.chance(constant) {
            true => self.one_of(if self.is_rich { &INTEGERS } else { &MIXED }),
            false => self.one_of(variables),
        }
    }

    fn atom(&mut self, predicate: usize, variables: &[&'static str], constant: f64) -> String {
        let terms = (0..ARITIES[predicate]).map(|_| self.term(variables, constant)).join(",");
        if terms.is_empty() { format!("p{predicate}") } else { format!("p{predicate}({terms})") }
    }

    fn facts(&mut self, count: usize) -> String {
        let predicates =
            (0..count).map(|_| self.one_of(&[0, 1, 1, 1, 2, 2, 2, 3, 4])).collect_vec();
        predicates.into_iter().map(|predicate| self.atom(predicate, &[], 1.0) + ".\n").collect()
    }

    fn below(&mut self, head: usize, strictly: bool) -> usize {
        let is_below = |&it: &usize| self.strata[it] + usize::from(strictly) <= self.strata[head];
        let below = (0..ARITIES.len()).filter(is_below).collect_vec();
        self.one_of(&below)
    }

    fn arithmetic(&mut self, bound: &[&'static str]) -> String {
        let (left, right) = (self.term(bound, 0.1), self.term(bound, 0.5));
        if self.chance(0.15) {
            format!("{left}/2")
        } else if self.chance(0.2) {
            format!("{left}{}{right}-{}", self.one_of(&["+", "-", "*"]), self.term(bound, 0.2))
        } else {
            format!("{left}{}{right}", self.one_of(&["+", "-", "*"]))
        }
    }

    /// An aggregate that tests its value, or gives it to `N`.
    fn aggregate(&mut self, head: usize, bound: &mut Vec<&'static str>) -> String {
        // owlplan refuses to give I-DLV a computed variable there.
        let is_idlv = self.engine == "idlv";
        let outer =
            bound.iter().copied().filter(|it| !is_idlv || !["V", "F"].contains(it)).collect_vec();
        let element = |it: &mut Self| {
            let (global, predicate) = (it.term(&outer, 0.1), it.below(head, true));
            let extra = match it.random.random_range(0..4) {
                0 => format!(", K {} {global}", it.one_of(&OPERATORS)),
                1 => format!(", not {}", it.atom(predicate, &["K", "L", global], 0.1)),
                2 => format!(", {}", it.atom(predicate, &["K", "L", global], 0.1)),
                _ => String::new(),
            };
            format!("{} : p1(K,L){extra}", it.one_of(&["K", "L,K", "1,L"]))
        };
        let count = self.one_of(&[1, 1, 2]);
        let elements = (0..count).map(|_| element(self)).join("; ");
        let aggregate = format!("#{}{{{elements}}}", self.one_of(&["count", "sum", "min", "max"]));
        if self.chance(0.5) {
            return format!(
                "{}{aggregate} {} {}",
                self.one_of(&["", "", "not "]),
                self.one_of(&OPERATORS),
                self.term(bound, 0.5)
            );
        }
        bound.push("N");
        format!("N = {aggregate}, N < 6, N > -6")
    }

    fn rule(&mut self, head: usize) -> String {
        let (mut body, has_aggregate) = (Vec::new(), self.richly(0.15));
        for _ in 0..self.one_of(&[1, 1, 1, 2, 2, 3, 4]) {
            let predicate = self.below(head, has_aggregate && self.engine == "idlv");
            body.push(self.atom(predicate, &["X", "Y", "Z", "X", "Y", "Z", "U", "_"], 0.1));
        }
        let mut bound = ["X", "Y", "Z", "U"]
            .into_iter()
            .filter(|it| body.iter().any(|atom| atom.contains(it)))
            .collect_vec();
        let mut more = String::new();
        if self.chance(0.12) {
            body.push(format!("W = {}", self.term(&bound, 0.3)));
            bound.push("W");
        }
        if self.chance(0.2) {
            let predicate = self.below(head, true);
            body.push(format!("not {}", self.atom(predicate, &bound, 0.1)));
        }
        if self.chance(0.2) {
            body.push(format!(
                "{} {} {}",
                self.term(&bound, 0.1),
                self.one_of(&OPERATORS),
                self.term(&bound, 0.4)
            ));
        }
        for _ in 0..if self.chance(0.12) { self.random.random_range(1..4) } else { 0 } {
            body.push(format!("{} = {}", self.term(&bound, 0.1), self.term(&bound, 0.15)));
        }
        if self.richly(0.1) {
            body.push(format!("{}p0({})", self.one_of(&["", "not "]), self.arithmetic(&bound)));
        }
        if self.richly(0.15) {
            body.push(format!("V = {}, V < 5, V > -5", self.arithmetic(&bound)));
            bound.push("V");
            body.extend(self.chance(0.3).then(|| "p0(V)".into()));
        }
        if self.richly(0.05) {
            body.push(format!("{} = {}", self.term(&bound, 0.1), self.arithmetic(&bound)));
        }
        if self.richly(0.05) {
            body.push("I = 1..2".into());
            bound.push("I");
        }
        if self.richly(0.05) {
            more += "-p6(X+9) :- p0(X).\n:- p1(X,X), X > 9.\n";
            body.push(format!("-p6({}+9)", self.term(&bound, 0.1)));
        }
        if self.engine != "native" && self.richly(0.07) {
            more += "boxed(f(X,g(Y))) :- p1(X,Y).\n";
            body.push(format!("boxed(f({},g(F)))", self.term(&bound, 0.1)));
            bound.push("F");
        }
        if self.chance(0.03) && self.strata[4] == self.strata[5] {
            more += "p4(X,Y) :- p5(Y,X).\np5(X,Y) :- p4(Y,X).\n";
        }
        if has_aggregate {
            body.push(self.aggregate(head, &mut bound));
        }
        format!("{more}{} :- {}.\n", self.atom(head, &bound, 0.05), body.join(", "))
    }
}
