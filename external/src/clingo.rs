//! The embedded clingo as an engine. Its grounder alone evaluates a stratified program.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{self, BufRead, BufReader, Read},
};

use itertools::Itertools;
use owlplan_datalog::{Atom, Comparison, Operator, Origin, Rule, Target, Term};
use owlplan_engine::{Database, Engine, Error, Evaluation, Plan};
use owlplan_system::{files, resources::Resources};

use crate::{handed::Arguments, numbered};

/// Facts are handed over in pieces of this size, so that their text is never all in memory.
const PIECE: u64 = 1 << 20;

/// clingo. It chooses its own orders and indices, and cannot be stopped.
pub struct Clingo;

impl Engine for Clingo {
    /// It is built much as I-DLV is.
    fn target(&self) -> Target {
        Target::Idlv
    }

    fn evaluate(
        &self,
        plan: &Plan,
        database: &Database,
        _: &Resources,
    ) -> Result<Evaluation, Error> {
        numbered::evaluate(plan, database, |handed, sink| {
            let facts = File::open(handed.facts).map_err(files::failed(handed.facts))?;
            let program = with_twins(handed.rules).iter().map(|rule| format!("{rule}\n")).collect();
            let outputs: Vec<_> = handed.outputs.iter().map(|it| (&*it.name, it.arity)).collect();
            let mut taken = Ok(());
            owlplan_asp::evaluate(pieces(facts).chain([Ok(program)]), &outputs, |name, terms| {
                if taken.is_ok() && handed.is_text {
                    taken = sink(name, Arguments::Text(&format!("({})", terms.iter().format(","))));
                } else if taken.is_ok() {
                    let integers = terms.iter().map(|term| term.number().map_or(-1, i64::from));
                    taken = sink(name, Arguments::Integers(&integers.collect_vec()));
                }
            })
            .map_err(Error::Engine)?;
            taken.map(|()| Evaluation::default())
        })
    }
}

/// The file in pieces of whole lines.
fn pieces(file: File) -> impl Iterator<Item = io::Result<String>> {
    let mut reader = BufReader::new(file);
    std::iter::from_fn(move || {
        let mut piece = String::new();
        let read = reader.by_ref().take(PIECE).read_to_string(&mut piece);
        let read = read.and_then(|_| reader.read_line(&mut piece));
        read.map(|_| Some(piece).filter(|piece| !piece.is_empty())).transpose()
    })
}

/// Works around a fault of clingo 5.6.2, which leaves the last value of a key out of its hash. An
/// index on one variable then has a single bucket, and takes quadratic time to build.
///
/// Here each variable of a joined atom gets a twin, so that the last value is only a copy:
///
/// ```text
/// h(X,Y) :- k(X), name(X,Y).     becomes     h(X,Y) :- k(X), name'(X,Y,X',Y'), X'=X, Y'=Y.
///                                            name'(X,Y,X,Y) :- name(X,Y).
/// ```
///
/// Our programs cannot have a `'` in a name, so the new ones are free.
fn with_twins(mut rules: Vec<Rule>) -> Vec<Rule> {
    let is_named = |term: &Term| term.variable().is_some_and(|name| !name.starts_with('_'));
    let twin = |term: Term| match is_named(&term) {
        true => Term::Variable(format!("{term}'").as_str().into()),
        false => term,
    };
    let doubled = |atom: &Atom, copy: &dyn Fn(Term) -> Term| {
        let terms = atom.terms.iter().copied();
        Atom::new(&*format!("{}'", atom.name), terms.clone().chain(terms.map(copy)))
    };
    let is_join = |rule: &&mut Rule| {
        let has_equality = rule.comparisons.iter().any(|it| it.operator == Operator::Equal);
        (rule.body.len() > 1 || has_equality)
            && rule.body.iter().flat_map(|it| &it.terms).all(|it| it.open().is_none())
    };
    let mut copied = BTreeSet::new();
    for rule in rules.iter_mut().filter(is_join) {
        let mut twinned = BTreeSet::new();
        for atom in &mut rule.body {
            let variables: BTreeSet<_> = atom.variables().filter(is_named).collect();
            if variables.len() > 1 {
                copied.insert(atom.predicate());
                twinned.extend(variables);
                *atom = doubled(atom, &twin);
            }
        }
        let tie = |right| Comparison { left: twin(right), operator: Operator::Equal, right };
        rule.comparisons.extend(twinned.into_iter().map(tie));
    }
    let originals = copied.into_iter().map(|predicate| predicate.generic_atom());
    rules.extend(
        originals.map(|it| Rule::new(doubled(&it, &|term| term), vec![it], Origin::default())),
    );
    rules
}
