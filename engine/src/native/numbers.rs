//! Arithmetic on ids. An integer that the database lacks gets an id after all of its terms.

use std::{
    ops::Range,
    sync::{PoisonError, RwLock, RwLockReadGuard},
};

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Predicate, Term};
use owlplan_store::{Id, Table, Terms};
use rustc_hash::FxBuildHasher;

use super::steps::Expression;
use crate::{Error, Evaluation, spelling};

/// The value of a term, in the order of terms.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value {
    Below(Id),
    Integer(i32),
    Above(Id),
}

/// The integers of one evaluation, on a database of plain Datalog.
#[derive(Default)]
pub(super) struct Numbers {
    /// The ids of the database's integers, and their values, which ascend too.
    ids: Range<Id>,
    stored: Vec<i32>,
    first_new: Id,
    new: RwLock<IndexSet<i32, FxBuildHasher>>,
}

impl Numbers {
    pub fn of(terms: &Terms) -> Result<Self, Error> {
        let [ids] = &terms.starting_with(spelling::INTEGER as u8)?[..] else {
            return Err(Error::Engine(
                "arithmetic and aggregates need a database with the program's constants".into(),
            ));
        };
        let mut decoder = terms.decoder();
        let stored = ids
            .clone()
            .map(|id| decoder.text(id).map(|it| spelling::integer(it).unwrap_or_default()));
        Ok(Self {
            ids: ids.clone(),
            stored: stored.try_collect()?,
            first_new: terms.end(),
            new: RwLock::default(),
        })
    }

    fn read(&self) -> RwLockReadGuard<'_, IndexSet<i32, FxBuildHasher>> {
        self.new.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn value(&self, id: Id) -> Value {
        match id {
            _ if id >= self.first_new => {
                Value::Integer(self.read()[(id - self.first_new) as usize])
            }
            _ if id >= self.ids.end => Value::Above(id),
            _ if id >= self.ids.start => {
                Value::Integer(self.stored[(id - self.ids.start) as usize])
            }
            _ => Value::Below(id),
        }
    }

    pub fn id(&self, value: Value) -> Id {
        let integer = match value {
            Value::Below(id) | Value::Above(id) => return id,
            Value::Integer(integer) => integer,
        };
        if let Ok(at) = self.stored.binary_search(&integer) {
            return self.ids.start + at as Id;
        }
        let known = self.read().get_index_of(&integer);
        let add =
            || self.new.write().unwrap_or_else(PoisonError::into_inner).insert_full(integer).0;
        self.first_new + known.unwrap_or_else(add) as Id
    }

    /// There is no value for a division by zero, or for arithmetic on what is no integer.
    pub fn evaluate(
        &self,
        expression: &Expression,
        registers: &[Id],
    ) -> Result<Option<Value>, Error> {
        match expression {
            &Expression::Register(register) => Ok(Some(self.value(registers[register]))),
            Expression::Operation(operation, parts) => {
                match (self.evaluate(&parts[0], registers)?, self.evaluate(&parts[1], registers)?) {
                    (Some(Value::Integer(a)), Some(Value::Integer(b))) => {
                        operation.apply(a, b).map(narrow).transpose()
                    }
                    _ => Ok(None),
                }
            }
        }
    }

    /// Gives the outputs a dictionary that has the new integers too, in their order.
    pub fn finish(&self, evaluation: &mut Evaluation, outputs: &[Predicate]) -> Result<(), Error> {
        if self.read().is_empty() {
            return Ok(());
        }
        let mut decoder = evaluation.terms.decoder();
        let mut spelt = |tables: &Vec<Table>| {
            let mut texts = Vec::new();
            let mut add = |&id: &Id| -> Result<(), Error> {
                texts.push(match self.value(id) {
                    Value::Integer(integer) => spelling::of(Term::Integer(integer)),
                    _ => decoder.text(id)?.to_owned(),
                });
                Ok(())
            };
            tables
                .iter()
                .try_for_each(|it| it.scan(|ids| ids.iter().try_for_each(&mut add)))
                .map(|()| texts)
        };
        let texts: Vec<_> = evaluation.outputs.iter().map(&mut spelt).try_collect()?;
        (evaluation.terms, evaluation.outputs) = spelling::tables(&texts, outputs)?;
        Ok(())
    }
}

/// I-DLV and clingo let such an integer wrap around, which is never what a program means.
pub(super) fn narrow(exact: i64) -> Result<Value, Error> {
    let too_large =
        |_| Error::Engine(format!("it computes {exact}, which does not fit the engines' 32 bits"));
    i32::try_from(exact).map(Value::Integer).map_err(too_large)
}
