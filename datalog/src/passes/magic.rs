//! Magic sets: derives only the tuples that the program's constants can reach.
//!
//! As in DLV, predicates keep their names, and only the magic predicates carry an adornment. So a
//! predicate may be stored as well as derived. A predicate that is read under negation, and all
//! that it depends on, is derived in full: the result is then stratified whenever the input is.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    ANSWER, Atom, Database, Estimates, Name, Pass, Predicate, Program, Rule, Term,
    passes::prune,
    program::{Definitions, Namer},
};

/// Which arguments are bound.
type Adornment = Vec<bool>;

/// Past this many adornments, a predicate is derived in full: their number can be exponential.
const MAX_ADORNMENTS: usize = 16;

/// The rewritten program, unless no constant restricts anything.
pub(crate) fn run(program: &Program, database: &Database) -> Option<Program> {
    program.has_constants().then_some(())?;
    let estimates = Estimates::of(program, database);
    let negated = program.rules.iter().flat_map(|rule| &rule.negated).map(Atom::predicate);
    let mut whole = prune::needed_by(program, negated.collect());
    whole.extend(program.predicates().filter(|predicate| predicate.name == ANSWER));
    loop {
        let mut rewriter = Rewriter {
            definitions: program.definitions(),
            estimates: &estimates,
            namer: program.namer(),
            names: FxHashMap::default(),
            pending: Vec::new(),
            rules: Vec::new(),
            whole,
        };
        let known = rewriter.whole.len();
        rewriter.run();
        // A predicate that turned out to be needed in full makes its restricted rules useless.
        if rewriter.whole.len() > known {
            whole = rewriter.whole;
            continue;
        }
        let mut rewritten = program.with_rules(rewriter.rules);
        let names = rewriter.names.values().flatten();
        rewritten.magic.extend(names.map(|(adornment, name)| Predicate {
            name: *name,
            arity: adornment.iter().filter(|b| **b).count(),
        }));
        rewritten.dedup();
        return (!rewriter.names.is_empty()).then(|| prune::run(rewritten));
    }
}

struct Rewriter<'a> {
    definitions: Definitions<'a>,
    estimates: &'a Estimates,
    namer: Namer,
    names: FxHashMap<Predicate, Vec<(Adornment, Name)>>,
    /// Predicates whose rules are still to be rewritten, in full or under a magic predicate.
    pending: Vec<(Predicate, Option<(Adornment, Name)>)>,
    rules: Vec<Rule>,
    whole: FxHashSet<Predicate>,
}

impl Rewriter<'_> {
    fn run(&mut self) {
        self.pending = self
            .definitions
            .keys()
            .filter(|p| self.whole.contains(p))
            .map(|&p| (p, None))
            .collect();
        while let Some((predicate, magic)) = self.pending.pop() {
            for rule in self.definitions[&predicate].clone() {
                let guard = magic
                    .as_ref()
                    .map(|(adornment, name)| magic_atom(*name, &rule.head, adornment));
                self.pass_sideways(rule, guard.as_ref());
                let mut rule = rule.clone();
                if let Some(guard) = guard {
                    rule.body.push(guard);
                    rule.origin = rule.origin.by(Pass::Magic);
                }
                self.rules.push(rule);
            }
        }
    }

    /// Visits the atoms, each time the bound one with the fewest matches, and asks for what each needs.
    fn pass_sideways(&mut self, rule: &Rule, guard: Option<&Atom>) {
        let mut before = Vec::new();
        let mut bound: Vec<Term> = guard.into_iter().flat_map(Atom::variables).collect();
        let mut rest = rule.body.iter().collect_vec();
        loop {
            let adorn = |atom: &Atom| {
                atom.terms
                    .iter()
                    .map(|term| term.is_constant() || bound.contains(term))
                    .collect_vec()
            };
            let reached = rest
                .iter()
                .map(|atom| adorn(atom))
                .enumerate()
                .filter(|(_, adornment)| adornment.contains(&true));
            let matches = |(at, adornment): &(usize, Adornment)| {
                let divisors = adornment
                    .iter()
                    .positions(|&b| b)
                    .map(|argument| self.estimates.distinct(rest[*at].index(argument)));
                self.estimates.size(rest[*at].predicate()) / divisors.product::<f64>()
            };
            let Some((at, adornment)) = reached.min_by(|a, b| matches(a).total_cmp(&matches(b)))
            else {
                break;
            };
            let atom = rest.remove(at);
            if let Some(name) = self.ask(atom.predicate(), &adornment) {
                let body = before.iter().cloned().chain(guard.cloned()).collect();
                self.rules.push(Rule::new(
                    magic_atom(name, atom, &adornment),
                    body,
                    rule.origin.by(Pass::Magic),
                ));
            }
            bound.extend(atom.variables());
            before.push(atom.clone());
        }
        rest.iter().for_each(|atom| self.ask_whole(atom.predicate()));
    }

    /// The magic predicate through which to ask, unless there is no need to.
    fn ask(&mut self, predicate: Predicate, adornment: &Adornment) -> Option<Name> {
        if self.whole.contains(&predicate) || !self.definitions.contains_key(&predicate) {
            return None;
        }
        let names = self.names.entry(predicate).or_default();
        if let Some((_, name)) = names.iter().find(|(known, _)| known == adornment) {
            return Some(*name);
        }
        if names.len() == MAX_ADORNMENTS {
            self.ask_whole(predicate);
            return None;
        }
        let letters: String =
            adornment.iter().map(|&bound| if bound { 'b' } else { 'f' }).collect();
        let name = self.namer.fresh(&format!("magic_{}", predicate.name), &letters);
        names.push((adornment.clone(), name));
        self.pending.push((predicate, Some((adornment.clone(), name))));
        Some(name)
    }

    fn ask_whole(&mut self, predicate: Predicate) {
        if self.definitions.contains_key(&predicate) && self.whole.insert(predicate) {
            self.pending.push((predicate, None));
        }
    }
}

fn magic_atom(name: Name, atom: &Atom, adornment: &[bool]) -> Atom {
    Atom::new(
        name,
        atom.terms.iter().zip(adornment).filter(|(_, bound)| **bound).map(|(&term, _)| term),
    )
}
