//! Rewrites a program by chosen semijoins.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::step::{Atoms, Semijoin};
use crate::{
    Atom, MAX_BODY, Name, Origin, Pass, Predicate, Program, Rule, Term,
    program::{Definitions, Namer},
};

/// The program with all of `semijoins`, unless one changes nothing or a body gets too long.
pub(super) fn all(
    program: &Program,
    definitions: &Definitions<'_>,
    namer: Namer,
    semijoins: &[Semijoin],
) -> Option<Program> {
    let mut rewriter =
        Rewriter { definitions, namer, filtered: FxHashMap::default(), added: Vec::new() };
    let mut rules = program.rules.clone();
    for semijoin in semijoins {
        rules[semijoin.rule] = rewriter.rewrite(&rules[semijoin.rule], semijoin)?;
    }
    rules.append(&mut rewriter.added);
    rules.iter().all(|rule| rule.body.len() <= MAX_BODY).then(|| program.with_rules(rules))
}

/// The tuples of `predicate` whose `arguments` are a tuple of the predicate named `filter`.
#[derive(PartialEq, Eq, Hash)]
struct Filtered {
    predicate: Predicate,
    arguments: Vec<usize>,
    filter: Name,
}

struct Rewriter<'a> {
    definitions: &'a Definitions<'a>,
    namer: Namer,
    /// The name of each filtered predicate that has been defined.
    filtered: FxHashMap<Filtered, Name>,
    /// The rules of the new predicates.
    added: Vec<Rule>,
}

impl Rewriter<'_> {
    /// The rule after `semijoin`, unless that would leave it as it is.
    fn rewrite(&mut self, rule: &Rule, semijoin: &Semijoin) -> Option<Rule> {
        let origin = rule.origin.by(Pass::Semijoin);
        let atoms = |atoms: Atoms| atoms.positions().map(|at| rule.body[at].clone()).collect_vec();
        let part = atoms(semijoin.stored);
        let remaining = semijoin.stored.others(rule);
        let mut rewritten = Rule { body: atoms(remaining), origin, ..rule.clone() };
        let needed = part
            .iter()
            .flat_map(Atom::variables)
            .filter(|&variable| rewritten.terms().any(|term| term == variable))
            .unique()
            .collect_vec();
        let stored = self.store(rule.head.name, part, &needed, origin);
        // An atom that is filtered on all the stored variables makes the stored atom redundant.
        let mut is_redundant = false;
        for (atom, at) in rewritten.body.iter_mut().zip(remaining.positions()) {
            if semijoin.filtered.contains(at) {
                let variables = semijoin.stored.shared_variables(rule, at);
                is_redundant |= variables.len() == needed.len();
                let filter = self.store(atom.name, vec![stored.clone()], &variables, origin);
                atom.name = self.filter(atom, &filter, origin);
            }
        }
        if semijoin.filtered == Atoms::NONE && rule.body.contains(&stored) {
            return None;
        }
        if !is_redundant {
            rewritten.body.insert(0, stored);
        }
        Some(rewritten)
    }

    /// An atom that holds the join of `body`, projected on `variables`. If that takes a new
    /// predicate, it is named after `stem`.
    fn store(&mut self, stem: Name, body: Vec<Atom>, variables: &[Term], origin: Origin) -> Atom {
        if let [atom] = &body[..]
            && atom.is_generic()
            && atom.terms.len() == variables.len()
        {
            return atom.clone();
        }
        // A filtered predicate may have further rules, so it cannot be reused.
        let stores_the_same = |rule: &&Rule| {
            rule.body == body
                && rule.head.terms[..] == *variables
                && self.filtered.values().all(|name| *name != rule.head.name)
        };
        if let Some(rule) = self.added.iter().find(stores_the_same) {
            return rule.head.clone();
        }
        let head = Atom::new(self.namer.fresh(&stem, "key"), variables.iter().copied());
        self.added.push(Rule::new(head.clone(), body, origin));
        head
    }

    /// The name of a predicate with those tuples of the predicate of `atom` that satisfy `filter`.
    /// Every term of `filter` must occur in `atom`.
    fn filter(&mut self, atom: &Atom, filter: &Atom, origin: Origin) -> Name {
        let predicate = atom.predicate();
        let arguments = filter
            .terms
            .iter()
            .filter_map(|term| atom.terms.iter().position(|other| other == term))
            .collect_vec();
        let key = Filtered { predicate, arguments: arguments.clone(), filter: filter.name };
        if let Some(&name) = self.filtered.get(&key) {
            return name;
        }
        let name = self.namer.fresh(&atom.name, "for");
        self.filtered.insert(key, name);
        let definition = match self.definitions.get(&predicate) {
            Some(rules) => rules.iter().copied().cloned().collect(),
            None => {
                vec![Rule::new(predicate.generic_atom(), vec![predicate.generic_atom()], origin)]
            }
        };
        for mut rule in definition {
            let filter = Atom::new(filter.name, arguments.iter().map(|&at| rule.head.terms[at]));
            self.push_into(&mut rule.body, filter, origin);
            rule.head.name = name;
            rule.origin = rule.origin.by(Pass::Semijoin);
            self.added.push(rule);
        }
        name
    }

    /// Filters each derived atom of `body` that has all the terms of `filter`. If there is none,
    /// `filter` joins the body.
    fn push_into(&mut self, body: &mut Vec<Atom>, filter: Atom, origin: Origin) {
        let mut pushed = false;
        for atom in body.iter_mut() {
            if filter.terms.iter().all(|term| atom.terms.contains(term))
                && atom.name != filter.name
                && self.definitions.contains_key(&atom.predicate())
            {
                atom.name = self.filter(atom, &filter, origin);
                pushed = true;
            }
        }
        if !pushed {
            body.push(filter);
        }
    }
}
