//! The facts of a plain Datalog program, in a temporary store. Each constant is spelt as [`spelling`] says.

use std::{collections::BTreeSet, sync::Arc};

use owlplan_datalog::{Atom, Predicate, Rule, Term, for_each_fact};
use owlplan_engine::{
    Database,
    spelling::{self, spell},
};
use owlplan_input::Source;
use owlplan_stats::{PredicateStatistics, Statistics};
use owlplan_store::{Collector, Loader, Mode, Store, Workspace};
use owlplan_system::{
    files::Scratch,
    monitor::{Measure, Monitor},
};
use rayon::prelude::*;

use crate::Error;

/// The relation that brings the program's constants into the dictionary. No predicate has its name,
/// since those are `name/arity`.
const CONSTANTS: &str = "constants";

/// The facts that some rules can read.
pub(crate) struct Facts {
    store: Arc<Store>,
    /// How many were read, with repeats.
    pub read: u64,
    _folder: Scratch,
}

impl Facts {
    pub fn load<'r>(
        sources: &[Source],
        rules: impl Iterator<Item = &'r Rule> + Clone,
        shown: impl Iterator<Item = Predicate>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let folder = Scratch::inside(&workspace.scratch)?;
        let loader = Loader::begin(folder.path(), Mode::Temporary, workspace.memory)?;
        let atoms = rules.clone().flat_map(Rule::atoms);
        let predicates =
            atoms.map(Atom::predicate).chain(shown).flat_map(|it| [Some(it), it.opposite()]);
        let wanted: BTreeSet<_> = predicates.flatten().map(|it| it.to_string()).collect();
        let filter = |name: &str, _| name == CONSTANTS || wanted.contains(name);

        let mut collector = loader.collector(&filter);
        // The passes may add the two integers.
        let constants =
            rules.flat_map(Rule::constants).chain([0, 1].map(Term::Integer)).map(spelling::of);
        // The empty text comes first of all, and fills the column of a fact with no argument.
        constants.chain([String::new()]).try_for_each(|text| collector.add(CONSTANTS, &[text]))?;
        collector.finish()?;

        let progress = monitor.start("reading", Some(sources.len() as u64), Measure::Items);
        let read = |source| read_facts(source, loader.collector(&filter)).inspect(|_| progress(1));
        // All the results are kept, so that the fault that is told is the first in the files' order.
        let counts: Vec<_> = sources.par_iter().map(read).collect();
        let read = counts.into_iter().sum::<Result<_, _>>()?;
        drop(progress);
        Ok(Self {
            store: Arc::new(loader.finish(monitor)?.commit(monitor)?),
            read,
            _folder: folder,
        })
    }

    pub fn statistics(&self) -> Statistics {
        let predicates = self.store.relations().iter().filter_map(|relation| {
            let Predicate { name, arity } = relation.name().parse().ok()?;
            Some(PredicateStatistics::counted(
                &name,
                relation.rows(),
                &relation.distinct()[..arity],
            ))
        });
        Statistics::of(predicates.collect())
    }

    pub fn database(&self, workspace: &Workspace) -> Database {
        Database::new(self.store.clone(), workspace.clone())
    }
}

fn read_facts(source: &Source, mut collector: Collector<'_>) -> Result<u64, Error> {
    let (mut relation, mut spelt) = (String::new(), vec![String::new()]);
    let (mut added, mut count) = (Ok(()), 0);
    for_each_fact(source, |name, terms| {
        relation.clear();
        relation.extend([name, "/", itoa::Buffer::new().format(terms.len())]);
        spelt.resize(terms.len().max(1), String::new());
        spelt.iter_mut().for_each(String::clear);
        terms.iter().zip(&mut spelt).for_each(|(term, out)| spell(term, out));
        if added.is_ok() {
            added = collector.add(&relation, &spelt);
        }
        count += 1;
    })?;
    Ok(added.and_then(|()| collector.finish()).map(|()| count)?)
}
