//! Magic sets: derives only the tuples that the program's constants can reach.
//!
//! As in DLV, predicates keep their names, and only the magic predicates carry an adornment. So a
//! predicate may be stored as well as derived.
//!
//! What is negated or counted is asked for like anything else, unless that would leave the program with no
//! strata. It then gets a copy of its rules, so that nothing else asks for those, and failing that is derived
//! in full. On a wary database it always is.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Atom, Database, Dependencies, Estimates, Name, Pass, Predicate, Program, Rule, Term,
    passes::prune,
    program::{Definitions, Namer, operands},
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
/// The most rules that are copied for the sake of what is negated or counted.
const MAX_COPIED: usize = 1000;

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
    let strict = program.rules.iter().flat_map(Rule::strict_premises).map(Atom::predicate);
    let strict = strict.collect_vec();
    if database.is_wary || strict.is_empty() {
        return restricted(program, database, is_wary, strict);
    }
    let (mut copied, mut barred) = (None, Vec::new());
    loop {
        let start = copied.as_ref().unwrap_or(program);
        let rewritten = restricted(start, database, is_wary, barred.clone())?;
        let dependencies = Dependencies::of(&rewritten.rules);
        let cyclic = rewritten.rules.iter().filter_map(|rule| dependencies.unstratified(rule));
        let cyclic = cyclic.map(Atom::predicate).filter(|it| !barred.contains(it));
        match (cyclic.unique().collect_vec(), &copied) {
            (cyclic, _) if cyclic.is_empty() => return Some(rewritten),
            (cyclic, None) => copied = Some(with_copies(program, &cyclic)),
            (cyclic, Some(_)) => barred.extend(cyclic),
        }
    }
}

/// The program in which each of some predicates has rules of its own, where it is negated or counted.
fn with_copies(program: &Program, predicates: &[Predicate]) -> Program {
    let (definitions, mut namer) = (program.definitions(), program.namer());
    let (mut rules, mut copies) = (program.rules.clone(), Vec::new());
    for &predicate in predicates {
        let below = prune::needed_by(program, vec![predicate]);
        let below = definitions.iter().filter(|(it, _)| below.contains(it)).collect_vec();
        let size: usize = below.iter().map(|(_, rules)| rules.len()).sum();
        let is_fixed = |it| program.inputs.contains(it) || program.materialised.contains(it);
        if copies.len() + size > MAX_COPIED || below.iter().any(|(it, _)| is_fixed(it)) {
            continue;
        }
        let names: FxHashMap<_, _> =
            below.iter().map(|&(&it, _)| (it, namer.fresh(&it.name, "own"))).collect();
        let rename =
            |atom: &mut Atom| atom.name = *names.get(&atom.predicate()).unwrap_or(&atom.name);
        for mut rule in below.into_iter().flat_map(|(_, rules)| rules).copied().cloned() {
            rule.atoms_mut().for_each(rename);
            copies.push(rule);
        }
        for rule in &mut rules {
            let atoms = if rule.operation().is_some() { &mut rule.body } else { &mut rule.negated };
            atoms.iter_mut().filter(|it| it.predicate() == predicate).for_each(rename);
        }
    }
    rules.append(&mut copies);
    prune::run(Program { operands: operands(&rules), ..program.with_rules(rules) })
}

/// The rewritten program, in which the `barred` predicates and all below them are derived in full.
fn restricted(
    program: &Program,
    database: &Database,
    is_wary: bool,
    mut barred: Vec<Predicate>,
) -> Option<Program> {
    let anchored = anchored(program);
    if !program.has_constants() && anchored.is_empty() {
        return None;
    }
    let estimates = Estimates::of(program, database);
    barred.extend(program.materialised.iter());
    let mut whole = prune::needed_by(program, barred);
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
                if let Some(guard) = guard.filter(|_| rule.operation().is_none()) {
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
            self.pass_to(atom, adornment, before.iter().chain(guard), rule);
            bound.extend(atom.variables());
            before.push(atom.clone());
        }
        rest.iter().for_each(|atom| self.ask_whole(atom.predicate()));
        for atom in &rule.negated {
            let adornment = atom.terms.iter().map(|it| it.is_constant() || bound.contains(it));
            self.pass_to(atom, adornment.collect(), before.iter().chain(guard), rule);
        }
    }

    /// Asks for the matches of an atom of `rule` that fit those of the atoms `before` it.
    fn pass_to<'b>(
        &mut self,
        atom: &Atom,
        mut adornment: Adornment,
        before: impl Iterator<Item = &'b Atom>,
        rule: &Rule,
    ) {
        let own = self.definitions.get(&atom.predicate()).map(|rules| rules[0]);
        // What an operation computes tells nothing of the rows that it needs.
        if let Some(Rule { head, body, .. }) = own.filter(|it| it.operation().is_some()) {
            let is_passed = head.terms.iter().map(|term| body[0].terms.contains(term));
            adornment.iter_mut().zip(is_passed).for_each(|(bound, is_passed)| *bound &= is_passed);
        }
        if !adornment.contains(&true) {
            self.ask_whole(atom.predicate());
        } else if let Some(magic) = self.ask(atom.predicate(), &self.narrowed(atom, adornment)) {
            let (body, origin) = (before.cloned().collect(), rule.origin.by(Pass::Magic));
            self.rules.push(Rule::new(magic.atom(atom), body, origin));
        }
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
