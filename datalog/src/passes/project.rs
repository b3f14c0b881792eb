//! Pushes constants and unused columns down: `p(X,c)` or `p(X,_)` becomes an atom of a narrower
//! predicate, whose rules are those of `p` with that constant put in and that column left out.
//!
//! Needs a program that has been through `split`.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::{
    Atom, Estimates, Index, Name, Origin, Pass, Predicate, Program, Rule, Term,
    program::{Definitions, Namer},
    unify::Bindings,
};

/// A copy of a stored relation without some columns must have at most this share of its tuples.
const MAX_SHARE_KEPT: f64 = 0.5;

/// What a rule does with one argument of a body atom.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    Kept,
    /// It is a variable that occurs nowhere else in the rule.
    Unused,
    Constant(Term),
}

/// A way of reading a predicate in which at least one argument is a constant or unused.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Pattern {
    predicate: Predicate,
    uses: Vec<Use>,
}

impl Pattern {
    /// How `rule` reads its body atom `atom`, unless it needs every argument.
    fn of(rule: &Rule, atom: &Atom) -> Option<Self> {
        let uses = atom.terms.iter().map(|&term| match term {
            _ if term.is_constant() => Use::Constant(term),
            _ if rule.is_singleton(term) => Use::Unused,
            _ => Use::Kept,
        });
        let uses = uses.collect_vec();
        let is_narrower = uses.iter().any(|&usage| usage != Use::Kept);
        is_narrower.then(|| Self { predicate: atom.predicate(), uses })
    }

    /// Whether it could pay to copy this much of a stored relation.
    fn shrinks(&self, estimates: &Estimates) -> bool {
        let (predicate, size) = (self.predicate, estimates.size(self.predicate));
        let kept = self.uses.iter().positions(|&usage| usage == Use::Kept);
        let rows: f64 =
            kept.map(|argument| estimates.distinct(Index { predicate, argument })).product();
        self.uses.iter().any(|it| matches!(it, Use::Constant(_))) || rows <= MAX_SHARE_KEPT * size
    }

    /// The atom `name(…)` over the arguments of `atom` that are kept.
    fn narrow(&self, name: Name, atom: &Atom) -> Atom {
        let kept = atom.terms.iter().zip(&self.uses).filter(|(_, usage)| **usage == Use::Kept);
        Atom::new(name, kept.map(|(&term, _)| term))
    }
}

/// The program with all the patterns of helper predicates narrowed together, and then with each
/// single pattern narrowed.
pub(crate) fn variants<'p>(
    program: &'p Program,
    estimates: &Estimates,
) -> impl Iterator<Item = Program> + use<'p> {
    let reads_helper =
        |rule: &Rule| rule.body.iter().any(|atom| program.is_helper(atom.predicate()));
    let patterns = (program.rules.iter())
        .filter(|rule| rule.body.len() > 1 || reads_helper(rule))
        .flat_map(|rule| rule.body.iter().filter_map(|atom| Pattern::of(rule, atom)))
        .unique()
        .filter(|pattern| program.is_helper(pattern.predicate) || pattern.shrinks(estimates))
        .collect_vec();
    let of_helpers = patterns
        .iter()
        .filter(|pattern| program.is_helper(pattern.predicate))
        .cloned()
        .collect_vec();
    let together = (of_helpers.len() > 1).then_some(of_helpers);
    let singly = patterns.into_iter().map(|pattern| vec![pattern]);
    together.into_iter().chain(singly).map(|patterns| narrowed(program, &patterns))
}

/// The program with `patterns` narrowed, and the derived atoms in the rules that this adds.
fn narrowed(program: &Program, patterns: &[Pattern]) -> Program {
    let mut narrower = Narrower {
        definitions: program.plain_definitions(),
        namer: program.namer(),
        names: FxHashMap::default(),
        pending: Vec::new(),
    };
    let mut rules = program.rules.clone();
    for rule in rules.iter_mut().filter(|rule| rule.operation().is_none()) {
        narrower.narrow(rule, |pattern, _| patterns.contains(pattern));
    }
    while let Some(mut rule) = narrower.pending.pop() {
        narrower
            .narrow(&mut rule, |pattern, definitions| definitions.contains_key(&pattern.predicate));
        rules.push(rule);
    }
    let mut variant = program.with_rules(rules);
    variant.dedup();
    variant
}

struct Narrower<'a> {
    definitions: Definitions<'a>,
    namer: Namer,
    names: FxHashMap<Pattern, Name>,
    /// The rules of the new predicates, whose own bodies are still to be narrowed.
    pending: Vec<Rule>,
}

impl Narrower<'_> {
    /// Replaces each body atom whose pattern is `wanted` by an atom of a narrower predicate.
    fn narrow(&mut self, rule: &mut Rule, wanted: impl Fn(&Pattern, &Definitions<'_>) -> bool) {
        for at in 0..rule.body.len() {
            if let Some(pattern) = Pattern::of(rule, &rule.body[at])
                .filter(|pattern| wanted(pattern, &self.definitions))
            {
                rule.body[at] = pattern.narrow(self.define(&pattern, rule.origin), &rule.body[at]);
                rule.origin = rule.origin.by(Pass::Project);
            }
        }
    }

    /// The name of the narrower predicate for `pattern`. The first call adds its rules.
    fn define(&mut self, pattern: &Pattern, origin: Origin) -> Name {
        if let Some(&name) = self.names.get(pattern) {
            return name;
        }
        let Pattern { predicate, uses } = pattern;
        let name = self.namer.fresh(&predicate.name, "part");
        self.names.insert(pattern.clone(), name);
        let stored = Rule::new(predicate.generic_atom(), vec![predicate.generic_atom()], origin);
        for rule in self.definitions.get(predicate).map_or(&[&stored][..], Vec::as_slice) {
            let constants =
                rule.head.terms.iter().zip(uses).filter_map(|(&term, usage)| match usage {
                    Use::Constant(constant) => Some((term, *constant)),
                    _ => None,
                });
            let Some((unifier, tests)) = Bindings::unifying(constants) else { continue };
            let mut rule = Rule {
                head: pattern.narrow(name, &rule.head),
                origin: rule.origin.by(Pass::Project),
                ..(*rule).clone()
            };
            rule.comparisons.extend(tests);
            rule.map_terms(|term| unifier.get(term));
            self.pending.push(rule);
        }
        name
    }
}
