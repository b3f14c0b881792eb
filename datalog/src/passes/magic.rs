//! Magic sets: derives only the tuples that the program's constants can reach.
//!
//! As in DLV, predicates keep their names, and only the magic predicates carry an adornment. So a
//! predicate may be stored as well as derived. A predicate that is read under negation, and all
//! that it depends on, is derived in full: the result is then stratified whenever the input is.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Atom, Database, Estimates, Name, Pass, Predicate, Program, Rule, Term,
    passes::prune,
    program::{Definitions, Namer},
};

/// Which arguments are bound.
type Adornment = Vec<bool>;

/// A magic predicate, which holds the values of the bound arguments that a predicate is asked for.
#[derive(Clone)]
struct Magic {
    name: Name,
    adornment: Adornment,
}

impl Magic {
    fn predicate(&self) -> Predicate {
        Predicate { name: self.name, arity: self.adornment.iter().filter(|bound| **bound).count() }
    }

    /// Its atom over the bound arguments of `atom`.
    fn atom(&self, atom: &Atom) -> Atom {
        let bound = atom.terms.iter().zip(&self.adornment).filter(|(_, bound)| **bound);
        Atom::new(self.name, bound.map(|(&term, _)| term))
    }
}

/// Past this many adornments, a predicate is derived in full: their number can be exponential.
const MAX_ADORNMENTS: usize = 16;

/// The rewritten program, unless no constant restricts anything.
pub(crate) fn run(program: &Program, database: &Database) -> Option<Program> {
    rewrite(program, database, false)
}

/// As [`run`], in a form whose worst case is little worse than the program itself. A predicate has one
/// adornment, so no rule is copied. A magic predicate has one argument that is not a constant of the
/// program, so it has no more tuples than there are values.
pub(crate) fn run_warily(program: &Program, database: &Database) -> Option<Program> {
    rewrite(program, database, true)
}

fn rewrite(program: &Program, database: &Database, is_wary: bool) -> Option<Program> {
    let anchored = anchored(program);
    if !program.has_constants() && anchored.is_empty() {
        return None;
    }
    let estimates = Estimates::of(program, database);
    let negated = program.rules.iter().flat_map(|rule| &rule.negated).map(Atom::predicate);
    let mut whole =
        prune::needed_by(program, negated.chain(program.materialised.iter().copied()).collect());
    whole.extend(program.predicates().filter(|&it| program.is_output(it)));
    loop {
        let mut rewriter = Rewriter {
            definitions: program.definitions(),
            estimates: &estimates,
            anchored: &anchored,
            namer: program.namer(),
            magic: FxHashMap::default(),
            pending: Vec::new(),
            rules: Vec::new(),
            whole,
            is_wary,
        };
        let known = rewriter.whole.len();
        rewriter.run();
        // A predicate turned out to be needed in full, so its restricted rules are useless. Start
        // again.
        if rewriter.whole.len() > known {
            whole = rewriter.whole;
            continue;
        }
        let mut rewritten = program.with_rules(rewriter.rules);
        rewritten.magic.extend(rewriter.magic.values().flatten().map(Magic::predicate));
        rewritten.dedup();
        return (!rewriter.magic.is_empty()).then(|| prune::run(rewritten));
    }
}

/// The helper predicates that hold only what hangs on constants: each of their rules is a fact, has a
/// constant in its body, or reads another such predicate.
fn anchored(program: &Program) -> FxHashSet<Predicate> {
    let definitions = program.definitions();
    let mut anchored: FxHashSet<_> =
        definitions.keys().copied().filter(|&predicate| program.is_helper(predicate)).collect();
    let readers = program
        .rules
        .iter()
        .flat_map(|rule| rule.body.iter().map(move |it| (it.predicate(), rule)));
    let (readers, mut pending) = (readers.into_group_map(), program.rules.iter().collect_vec());
    while let Some(rule) = pending.pop() {
        let anchors = |atom: &Atom| {
            anchored.contains(&atom.predicate()) || atom.terms.iter().any(|term| term.is_constant())
        };
        let head = rule.head.predicate();
        if !rule.body.is_empty() && !rule.body.iter().any(anchors) && anchored.remove(&head) {
            pending.extend(readers.get(&head).into_iter().flatten());
        }
    }
    anchored
}

struct Rewriter<'a> {
    definitions: Definitions<'a>,
    estimates: &'a Estimates,
    anchored: &'a FxHashSet<Predicate>,
    namer: Namer,
    /// The magic predicates of each predicate, one for each adornment.
    magic: FxHashMap<Predicate, Vec<Magic>>,
    /// Predicates whose rules are still to be rewritten, in full or under a magic predicate.
    pending: Vec<(Predicate, Option<Magic>)>,
    rules: Vec<Rule>,
    /// The predicates that are derived in full, with no magic predicate.
    whole: FxHashSet<Predicate>,
    is_wary: bool,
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
                let guard = magic.as_ref().map(|magic| magic.atom(&rule.head));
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

    /// Passes bindings sideways through the body of `rule`, starting from its constants and from
    /// the magic atom `guard`. The next atom is always the one with a bound argument and the fewest
    /// matches. It gets a magic rule, whose body is the atoms before it. Where no atom has a bound
    /// argument, an anchored one is derived in full, and binds its variables.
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
            let matches = |(at, adornment): &(usize, Adornment)| self.matches(rest[*at], adornment);
            let anchor = || {
                let at = rest.iter().position(|atom| self.anchored.contains(&atom.predicate()))?;
                Some((at, adorn(rest[at])))
            };
            let next = reached.min_by(|a, b| matches(a).total_cmp(&matches(b))).or_else(anchor);
            let Some((at, adornment)) = next else { break };
            let atom = rest.remove(at);
            if !adornment.contains(&true) {
                self.ask_whole(atom.predicate());
            } else if let Some(magic) = self.ask(atom.predicate(), &self.narrowed(atom, adornment))
            {
                let body = before.iter().cloned().chain(guard.cloned()).collect();
                self.rules.push(Rule::new(magic.atom(atom), body, rule.origin.by(Pass::Magic)));
            }
            bound.extend(atom.variables());
            before.push(atom.clone());
        }
        rest.iter().for_each(|atom| self.ask_whole(atom.predicate()));
    }

    /// If wary, the predicate's earlier adornment if it fits, or else the constants and the one most
    /// selective variable.
    fn narrowed(&self, atom: &Atom, adornment: Adornment) -> Adornment {
        if !self.is_wary {
            return adornment;
        }
        let variables = |adornment: &Adornment| {
            (0..adornment.len())
                .filter(|&at| adornment[at] && !atom.terms[at].is_constant())
                .collect_vec()
        };
        let fits = |known: &&Adornment| {
            known.iter().zip(&adornment).all(|(known, own)| known <= own)
                && variables(known).len() <= 1
        };
        if let Some(known) = self
            .magic
            .get(&atom.predicate())
            .and_then(|it| it.iter().map(|it| &it.adornment).find(fits))
        {
            return known.clone();
        }
        let values = |&at: &usize| self.estimates.distinct(atom.index(at));
        let kept = variables(&adornment).into_iter().max_by(|a, b| values(a).total_cmp(&values(b)));
        (0..adornment.len()).map(|at| atom.terms[at].is_constant() || kept == Some(at)).collect()
    }

    /// The estimated number of tuples that match `atom` for one value of its bound arguments.
    fn matches(&self, atom: &Atom, adornment: &Adornment) -> f64 {
        let bound = adornment.iter().positions(|&bound| bound);
        let values = bound.map(|argument| self.estimates.distinct(atom.index(argument)));
        self.estimates.size(atom.predicate()) / values.product::<f64>()
    }

    /// The magic predicate that restricts `predicate` under `adornment`. There is none for a predicate
    /// that has no rules, or that is derived in full.
    fn ask(&mut self, predicate: Predicate, adornment: &Adornment) -> Option<Magic> {
        if self.whole.contains(&predicate) || !self.definitions.contains_key(&predicate) {
            return None;
        }
        let known = self.magic.entry(predicate).or_default();
        if let Some(magic) = known.iter().find(|magic| magic.adornment == *adornment) {
            return Some(magic.clone());
        }
        if known.len() == if self.is_wary { 1 } else { MAX_ADORNMENTS } {
            self.ask_whole(predicate);
            return None;
        }
        let letters: String =
            adornment.iter().map(|&bound| if bound { 'b' } else { 'f' }).collect();
        let name = self.namer.fresh(&format!("magic_{}", predicate.name), &letters);
        let magic = Magic { name, adornment: adornment.clone() };
        known.push(magic.clone());
        self.pending.push((predicate, Some(magic.clone())));
        Some(magic)
    }

    /// Has `predicate` derived in full.
    fn ask_whole(&mut self, predicate: Predicate) {
        if self.definitions.contains_key(&predicate) && self.whole.insert(predicate) {
            self.pending.push((predicate, None));
        }
    }
}
