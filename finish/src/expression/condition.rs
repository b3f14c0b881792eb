//! The conditions of filters, for an engine to test while it joins.

use std::{fmt, ops::RangeInclusive};

use owlplan_sparql::{expression::Tree, restriction::Limit};
use owlplan_store::Id;
use owlplan_system::resources::Resources;

use super::{
    functions::Context,
    node::{Compiler, Row},
    worker::Worker,
};
use crate::{error::Result, lexicon::Lexicon, scope::Scope, sort_key::keys_around};

/// A tester of one or two terms remembers so many results, once it has had a few.
const REMEMBERED: usize = 1 << 14;
const FEW_TESTS: usize = 256;

/// Some conditions that must all hold of the terms of some variables. They are stable.
pub struct Condition {
    pub(crate) trees: Vec<Tree>,
    pub(crate) variables: Vec<String>,
    pub(crate) scope: Scope,
    pub(crate) lexicon: Lexicon,
    pub(crate) resources: Resources,
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.trees.iter().map(ToString::to_string)).finish()
    }
}

impl Condition {
    /// Tells one thread whether it holds. An unbound variable has the empty term.
    pub fn tester(&self) -> impl FnMut(&[Id]) -> Result<bool> {
        let mut compiler = Compiler { variables: &self.variables, reads: Vec::new() };
        let nodes: Vec<_> = self.trees.iter().map(|tree| compiler.node(tree)).collect();
        let reads: Vec<_> = compiler.reads.iter().map(|read| read.of_term()).collect();
        let mut worker = Worker::new(&reads, &self.scope, &self.lexicon, &self.resources);
        let (mut known, mut tests) = (Vec::<(u64, bool)>::new(), 0);
        move |ids| {
            let key = ids.iter().fold(0, |key, &id| key << Id::BITS | u64::from(id));
            let slot = (key ^ key >> Id::BITS) as usize % REMEMBERED;
            if let Some(&(_, holds)) = known.get(slot).filter(|it| it.0 == key) {
                return Ok(holds);
            }
            let holds = worker.with_terms(ids, &self.lexicon, |row| {
                nodes.iter().all(|it| it.truth(row) == Some(true))
            })?;
            tests += 1;
            if tests == FEW_TESTS && ids.len() <= 2 {
                known = vec![(u64::MAX, false); REMEMBERED];
            }
            known.get_mut(slot).into_iter().for_each(|it| *it = (key, holds));
            Ok(holds)
        }
    }

    /// [Order keys](crate::order_key) that enclose those of all the terms within some limits, if any of
    /// those is a number or a date.
    pub fn keys_within(&self, limits: &[Limit<'_>]) -> Option<RangeInclusive<u64>> {
        let context = Context::new(&self.scope);
        let keys = |limit: &Limit<'_>| {
            let (Limit::AtMost(constant) | Limit::AtLeast(constant)) = limit else { return None };
            let node = Compiler { variables: &[], reads: Vec::new() }.node(constant);
            let [below, above] =
                keys_around(node.value(&Row { terms: &[], number: 0, context: &context })?)?;
            Some(if matches!(limit, Limit::AtMost(_)) { below } else { above })
        };
        limits
            .iter()
            .filter_map(keys)
            .reduce(|a, b| *a.start().max(b.start())..=*a.end().min(b.end()))
    }
}
