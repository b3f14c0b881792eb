//! Pushes constants and unused columns down: `p(X,c)` or `p(X,_)` becomes an atom of a narrower
//! predicate, whose rules are those of `p` with that constant put in and that column left out.
//!
//! Needs split predicates.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::{
    Atom, Name, Origin, Pass, Predicate, Program, Rule, Term,
    program::{Definitions, Namer},
    unify::Bindings,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    Kept,
    Unused,
    Constant(Term),
}

type Pattern = (Predicate, Vec<Use>);

/// The program with each such use narrowed in turn, and with all those of derived predicates.
pub(crate) fn variants(program: &Program) -> impl Iterator<Item = Program> {
    let joins =
        program.rules.iter().filter(|rule| rule.body.len() > 1 || program.is_helper_read_by(rule));
    let patterns = joins
        .flat_map(|rule| rule.body.iter().filter_map(|atom| pattern(rule, atom)))
        .unique()
        .collect_vec();
    let derived = patterns
        .iter()
        .filter(|(predicate, _)| program.is_helper(*predicate))
        .cloned()
        .collect_vec();
    let sets = (derived.len() > 1)
        .then_some(derived)
        .into_iter()
        .chain(patterns.into_iter().map(|pattern| vec![pattern]));
    sets.map(|patterns| {
        let mut narrower = Narrower {
            definitions: program.definitions(),
            namer: program.namer(),
            names: FxHashMap::default(),
            pending: Vec::new(),
        };
        let mut rules = program.rules.clone();
        for rule in &mut rules {
            narrower.narrow(rule, |pattern, _| patterns.contains(pattern));
        }
        while let Some(mut rule) = narrower.pending.pop() {
            narrower.narrow(&mut rule, |(predicate, _), definitions| {
                definitions.contains_key(predicate)
            });
            rules.push(rule);
        }
        let mut variant = program.with_rules(rules);
        variant.dedup();
        variant
    })
}

impl Program {
    fn is_helper_read_by(&self, rule: &Rule) -> bool {
        rule.body.iter().any(|atom| self.is_helper(atom.predicate()))
    }
}

fn pattern(rule: &Rule, atom: &Atom) -> Option<Pattern> {
    let uses = atom.terms.iter().map(|&term| match term {
        _ if term.is_constant() => Use::Constant(term),
        _ if rule.is_singleton(term) => Use::Unused,
        _ => Use::Kept,
    });
    Some((atom.predicate(), uses.collect_vec()))
        .filter(|(_, uses)| uses.iter().any(|&usage| usage != Use::Kept))
}

fn kept(name: Name, atom: &Atom, uses: &[Use]) -> Atom {
    Atom::new(
        name,
        atom.terms
            .iter()
            .zip(uses)
            .filter(|(_, usage)| **usage == Use::Kept)
            .map(|(&term, _)| term),
    )
}

struct Narrower<'a> {
    definitions: Definitions<'a>,
    namer: Namer,
    names: FxHashMap<Pattern, Name>,
    pending: Vec<Rule>,
}

impl Narrower<'_> {
    fn narrow(&mut self, rule: &mut Rule, wanted: impl Fn(&Pattern, &Definitions<'_>) -> bool) {
        for at in 0..rule.body.len() {
            if let Some(pattern) =
                pattern(rule, &rule.body[at]).filter(|pattern| wanted(pattern, &self.definitions))
            {
                rule.body[at] =
                    kept(self.define(&pattern, rule.origin), &rule.body[at], &pattern.1);
                rule.origin = rule.origin.by(Pass::Project);
            }
        }
    }

    fn define(&mut self, pattern: &Pattern, origin: Origin) -> Name {
        if let Some(&name) = self.names.get(pattern) {
            return name;
        }
        let (predicate, uses) = pattern;
        let name = self.namer.fresh(&predicate.name, "part");
        self.names.insert(pattern.clone(), name);
        let stored = Rule::new(predicate.generic_atom(), vec![predicate.generic_atom()], origin);
        for rule in self.definitions.get(predicate).map_or(&[&stored][..], Vec::as_slice) {
            let constants =
                rule.head.terms.iter().zip(uses).filter_map(|(&term, usage)| match usage {
                    Use::Constant(constant) => Some((term, *constant)),
                    _ => None,
                });
            let Some(unifier) = Bindings::unifying(constants) else { continue };
            let mut rule = Rule {
                head: kept(name, &rule.head, uses),
                origin: rule.origin.by(Pass::Project),
                ..(*rule).clone()
            };
            rule.map_terms(|term| unifier.get(term));
            self.pending.push(rule);
        }
        name
    }
}
