//! Does for the native engine what the users' rules compute, with the steps that finish any query.

use itertools::Itertools;
use owlplan_datalog::Name;
use owlplan_engine::{self as engine, Database, Error, Plan, RelationKey};
use owlplan_finish as finish;
use owlplan_rewriting::{
    Needs,
    needs::{Computed, Rows},
};
use owlplan_sparql::steps::Finish;
use owlplan_store::{Id, Space, Table, Terms, sort_rows};
use owlplan_system::resources::Resources;
use owlplan_values::is_literal;
use rustc_hash::FxHashMap;

use super::inputs::{constants, with_computed};
use crate::compiled::failure;

pub(super) struct Operations {
    steps: FxHashMap<Name, Finish>,
    /// The inputs that tell of terms.
    computed: Vec<Computed>,
    /// The literals that built-ins gave.
    results: Vec<Id>,
}

impl Operations {
    /// Those of some programs, if they have any.
    pub fn of<'n>(needs: impl Iterator<Item = &'n Needs>, results: &[Id]) -> Option<Self> {
        let needs = needs.filter(|it| !it.operations.is_empty()).collect_vec();
        let operations = needs.iter().flat_map(|it| &it.operations);
        (!needs.is_empty()).then(|| Self {
            steps: operations.map(|it| (it.name.as_str().into(), it.finish.clone())).collect(),
            computed: needs.iter().flat_map(|it| it.computed.clone()).collect(),
            results: results.to_vec(),
        })
    }
}

impl engine::Operations for Operations {
    fn calculator(
        &self,
        database: &Database,
        resources: &Resources,
    ) -> Box<dyn engine::Calculator + '_> {
        Box::new(Calculator(finish::Calculator::new(database.workspace(), resources), &self.steps))
    }

    fn allowing_for(
        &self,
        values: &[String],
        plan: &Plan,
        database: &Database,
    ) -> Result<Option<Database>, Error> {
        if values.is_empty() {
            return Ok(None);
        }
        let mut wider = database.clone();
        let mut ids = wider.intern(values.iter().map(String::as_str))?;
        sort_rows(&mut ids, 1);
        let (literals, mut has_grown) =
            (constants(plan).filter(|it| is_literal(it)).collect(), false);
        for key in plan.inputs.values() {
            let size = |it: &Database| {
                it.tables(key, 0).map(|it| it.iter().map(Table::len).sum::<usize>())
            };
            let before = size(&wider)?;
            if let RelationKey::Names(_) = key {
                let pairs = ids.iter().flat_map(|&id| [id, id]).collect_vec();
                wider = wider.with_rows(
                    key.clone(),
                    vec![Table::of_sorted(&pairs, 2, &Space::unlimited())?],
                )?;
            }
            for computed in
                self.computed.iter().filter(|it| *key == RelationKey::Computed(it.predicate()))
            {
                // Only a pair of spellings may have a value of the data too.
                let of = if computed.rows == Rows::SameValues {
                    computed.of.clone()
                } else {
                    <_>::default()
                };
                let all = [&ids[..], &self.results].concat();
                wider =
                    with_computed(wider, &Computed { of, ..computed.clone() }, &literals, &all)?;
            }
            has_grown |= size(&wider)? > before;
        }
        Ok(has_grown.then_some(wider))
    }
}

struct Calculator<'o>(finish::Calculator, &'o FxHashMap<Name, Finish>);

impl engine::Calculator for Calculator<'_> {
    fn start(&mut self, terms: &Terms) -> Result<(), Error> {
        self.0.start(terms).map_err(failure)
    }

    fn rows(&mut self, operation: Name, input: Vec<Table>) -> Result<Vec<Table>, Error> {
        let steps = self
            .1
            .get(&operation)
            .ok_or_else(|| Error::Engine(format!("{operation} has no steps")))?;
        self.0.rows(steps, input).map_err(failure)
    }

    fn computed(&self) -> (usize, usize) {
        self.0.computed()
    }

    fn finish(&mut self, relations: &mut [Vec<Table>]) -> Result<Terms, Error> {
        self.0.finish(relations).map_err(failure)
    }
}
