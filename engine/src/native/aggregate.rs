//! The value of an aggregate, from the tuples that the joins of its elements give.

use owlplan_datalog::{Function, Operator};
use owlplan_store::Id;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    numbers::{Numbers, Value, narrow},
    steps::{Aggregate, Register},
};
use crate::Error;

/// The most values that one thread remembers for one aggregate.
const MAX_REMEMBERED: usize = 1 << 16;

pub(super) type Row = SmallVec<[Id; 4]>;

/// The values that one thread has computed for one aggregate, by those of its global variables.
#[derive(Default)]
pub(super) struct Memo(FxHashMap<Row, Value>);

impl Memo {
    /// Binds the aggregate's result, and tells whether it holds. `tuples` joins its elements.
    pub fn holds(
        &mut self,
        aggregate: &Aggregate,
        registers: &mut [Id],
        numbers: &Numbers,
        tuples: impl FnOnce(&[Id]) -> Result<FxHashSet<Row>, Error>,
    ) -> Result<bool, Error> {
        let Aggregate { function, globals, of_nothing, result, guards, is_negated, .. } = aggregate;
        let key: Row = globals.iter().map(|&register| registers[register]).collect();
        let value = match self.0.get(&key) {
            Some(&known) => known,
            None => {
                let firsts = tuples(&key)?.into_iter().map(|tuple| tuple[0]);
                let ids = firsts.chain(of_nothing.map(|register| registers[register]));
                let value = fold(*function, ids.map(|id| numbers.value(id)))?;
                if self.0.len() == MAX_REMEMBERED {
                    self.0.clear();
                }
                *self.0.entry(key).or_insert(value)
            }
        };
        result.inspect(|&register| registers[register] = numbers.id(value));
        let passes = |&(operator, register): &(Operator, Register)| {
            operator.holds(value, numbers.value(registers[register]))
        };
        Ok(guards.iter().all(passes) != *is_negated)
    }
}

fn fold(function: Function, values: impl Iterator<Item = Value>) -> Result<Value, Error> {
    let weight = |value| if let Value::Integer(integer) = value { i64::from(integer) } else { 0 };
    match function {
        Function::Min => Ok(values.min().expect("it has the value for nothing")),
        Function::Max => Ok(values.max().expect("it has the value for nothing")),
        Function::Sum => narrow(values.map(weight).sum()),
        Function::Count | Function::Choice => narrow(values.count() as i64),
    }
}
