//! Stores a selective part of a body, and filters other atoms of that body by it.
//!
//! In `h(X,N) :- worksFor(X,c), name(X,N), mail(X,M)` the engine indexes all of `name` and `mail`
//! to look up a few people. With `s(X) :- worksFor(X,c)` and `name_for(X,N) :- name(X,N), s(X)` it
//! scans them, and indexes only what is left. A filter on a derived predicate is pushed into its
//! rules, so that the rest of it is never derived.
//!
//! Needs split predicates.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::{
    Atom, AtomSet, Estimates, MAX_BODY, Name, Origin, Pass, Predicate, Program, Rule, Shape, Term,
    program::{Definitions, Namer},
};

/// A filter must keep at most this share of a column's values.
const SELECTIVE: f64 = 0.8;
/// From how many of a body's smallest atoms a selective part is grown.
const STARTS: usize = 3;

/// The program with each selective part of each body stored in turn, and used to filter none of the
/// other atoms, the derived ones, or all.
pub(crate) fn variants<'a>(
    program: &'a Program,
    estimates: &'a Estimates,
) -> impl Iterator<Item = Program> + 'a {
    let joins = (0..program.rules.len()).filter(move |&number| {
        let rule = &program.rules[number];
        rule.body.len() > 1 && estimates.presence(rule) == 1.0
    });
    let choices = joins.flat_map(move |number| {
        let rule = &program.rules[number];
        parts(rule, estimates).into_iter().flat_map(move |part| {
            let reducible = reducible(rule, part, estimates);
            let derived = only(reducible, |at| program.is_helper(rule.body[at].predicate()));
            let wide = only(reducible, |at| rule.body[at].terms.len() > 1);
            let targets = [0, derived, derived | wide].into_iter().unique();
            targets.map(move |targets| vec![(number, part, targets)])
        })
    });
    choices.chain(everywhere(program, estimates)).filter_map(|stages| {
        let mut filters = Filters {
            definitions: program.definitions(),
            namer: program.namer(),
            names: FxHashMap::default(),
            rules: Vec::new(),
        };
        let mut rules = program.rules.clone();
        for (number, part, targets) in stages {
            rules[number] = filters.stage(&rules[number], part, targets)?;
        }
        rules.append(&mut filters.rules);
        rules.iter().all(|rule| rule.body.len() <= MAX_BODY).then(|| program.with_rules(rules))
    })
}

/// A derived predicate is only saved once no rule reads all of it. So for each one, this filters it
/// in every rule at once, by the part that filters it best.
fn everywhere<'a>(
    program: &'a Program,
    estimates: &'a Estimates,
) -> impl Iterator<Item = Vec<(usize, AtomSet, AtomSet)>> + 'a {
    let stages = move |predicate: Predicate| {
        let stage = |(number, rule): (usize, &Rule)| {
            let reading =
                only((1 << rule.body.len()) - 1, |at| rule.body[at].predicate() == predicate);
            let parts = (reading != 0).then(|| parts(rule, estimates))?.into_iter();
            let filtering =
                parts.filter(|&part| reducible(rule, part, estimates) & reading == reading);
            let part = filtering.min_by(|&a, &b| {
                estimates.rows(&rule.body, a).total_cmp(&estimates.rows(&rule.body, b))
            })?;
            Some((number, part, reading))
        };
        program.rules.iter().enumerate().filter_map(stage).collect_vec()
    };
    program.definitions().into_keys().map(stages).filter(|stages| stages.len() > 1)
}

fn only(atoms: AtomSet, test: impl Fn(usize) -> bool) -> AtomSet {
    Shape::members(atoms).filter(|&at| test(at)).fold(0, |set, at| set | 1 << at)
}

/// Connected proper parts of the body, each grown from a small atom by the atom that keeps it smallest.
fn parts(rule: &Rule, estimates: &Estimates) -> Vec<AtomSet> {
    let all: AtomSet = (1 << rule.body.len()) - 1;
    let by_rows = |a: &AtomSet, b: &AtomSet| {
        estimates.rows(&rule.body, *a).total_cmp(&estimates.rows(&rule.body, *b))
    };
    let grow = |&part: &AtomSet| {
        let joined = Shape::members(all & !part).filter(|&at| !shared(rule, part, at).is_empty());
        joined.map(|at| part | 1 << at).min_by(by_rows)
    };
    let starts = Shape::members(all).map(|at| 1 << at).sorted_by(by_rows).take(STARTS);
    starts
        .flat_map(|start| std::iter::successors(Some(start), grow))
        .filter(|&part| part != all)
        .unique()
        .collect()
}

/// The variables that atom number `at` has in common with `part`.
fn shared(rule: &Rule, part: AtomSet, at: usize) -> Vec<Term> {
    let in_part = |variable: &Term| {
        Shape::members(part).any(|other| rule.body[other].terms.contains(variable))
    };
    rule.body[at].variables().filter(in_part).unique().collect()
}

/// The other atoms that `part` would make much smaller.
fn reducible(rule: &Rule, part: AtomSet, estimates: &Estimates) -> AtomSet {
    only(((1 << rule.body.len()) - 1) & !part, |at| {
        let values = |atoms, variable| estimates.values(&rule.body, atoms, variable);
        shared(rule, part, at)
            .into_iter()
            .any(|variable| values(part, variable) <= SELECTIVE * values(1 << at, variable))
    })
}

struct Filters<'a> {
    definitions: Definitions<'a>,
    namer: Namer,
    /// A predicate, filtered at some arguments by another one.
    names: FxHashMap<(Predicate, Vec<usize>, Name), Name>,
    rules: Vec<Rule>,
}

impl Filters<'_> {
    /// The rule with `part` stored, and `targets` filtered by it.
    fn stage(&mut self, rule: &Rule, part: AtomSet, targets: AtomSet) -> Option<Rule> {
        let origin = rule.origin.by(Pass::Semijoin);
        let inside = Shape::members(part).map(|at| rule.body[at].clone()).collect_vec();
        let outside = (0..rule.body.len()).filter(|at| part >> at & 1 == 0).collect_vec();
        let mut staged = Rule {
            body: outside.iter().map(|&at| rule.body[at].clone()).collect(),
            origin,
            ..rule.clone()
        };
        let needed = inside
            .iter()
            .flat_map(Atom::variables)
            .filter(|&v| staged.terms().any(|term| term == v))
            .unique()
            .collect_vec();
        let stored = self.store(&rule.head, inside, &needed, origin);
        let mut implied = false;
        for (atom, at) in
            staged.body.iter_mut().zip(outside).filter(|(_, at)| targets >> at & 1 == 1)
        {
            let variables = shared(rule, part, at);
            implied |= variables.len() == needed.len();
            let filter = self.store(atom, vec![stored.clone()], &variables, origin);
            atom.name = self.filter(atom, &filter, origin);
        }
        if targets == 0 && rule.body.contains(&stored) {
            return None;
        }
        if !implied {
            staged.body.insert(0, stored);
        }
        Some(staged)
    }

    /// An atom over just `variables`, which holds where `body` does.
    fn store(&mut self, user: &Atom, body: Vec<Atom>, variables: &[Term], origin: Origin) -> Atom {
        if let [atom] = &body[..]
            && atom.is_generic()
            && atom.terms.len() == variables.len()
        {
            return atom.clone();
        }
        let made = |rule: &&Rule| {
            rule.body == body
                && rule.head.terms[..] == *variables
                && self.names.values().all(|name| *name != rule.head.name)
        };
        if let Some(rule) = self.rules.iter().find(made) {
            return rule.head.clone();
        }
        let head = Atom::new(self.namer.fresh(&user.name, "key"), variables.iter().copied());
        self.rules.push(Rule::new(head.clone(), body, origin));
        head
    }

    /// The name of a predicate with the tuples of `atom`'s whose arguments satisfy `filter`. `atom`
    /// has all the terms of `filter`.
    fn filter(&mut self, atom: &Atom, filter: &Atom, origin: Origin) -> Name {
        let arguments = filter
            .terms
            .iter()
            .filter_map(|term| atom.terms.iter().position(|other| other == term))
            .collect_vec();
        let key = (atom.predicate(), arguments.clone(), filter.name);
        if let Some(&name) = self.names.get(&key) {
            return name;
        }
        let name = self.namer.fresh(&atom.name, "for");
        self.names.insert(key, name);
        let generic = atom.predicate().generic_atom();
        let definition = self
            .definitions
            .get(&atom.predicate())
            .map(|rules| rules.iter().copied().cloned().collect_vec());
        for mut rule in
            definition.unwrap_or_else(|| vec![Rule::new(generic.clone(), vec![generic], origin)])
        {
            let filter = Atom::new(filter.name, arguments.iter().map(|&at| rule.head.terms[at]));
            let mut pushed = false;
            for atom in &mut rule.body {
                let covers = filter.terms.iter().all(|term| atom.terms.contains(term));
                if covers
                    && atom.name != filter.name
                    && self.definitions.contains_key(&atom.predicate())
                {
                    (atom.name, pushed) = (self.filter(atom, &filter, origin), true);
                }
            }
            rule.body.extend((!pushed).then_some(filter));
            (rule.head.name, rule.origin) = (name, rule.origin.by(Pass::Semijoin));
            self.rules.push(rule);
        }
        name
    }
}
