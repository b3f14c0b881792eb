//! The value of an aggregate. Its elements are joins of their own, over relations that are finished.

use owlplan_datalog::{Function, Operator};
use owlplan_store::Id;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    compile::{Compiled, Register},
    join::{Context, Join, Stop},
    numbers::{Value, narrow},
    relation::{Age, Order, Relation},
    round::tables_of,
    sink::Sink,
};

/// The most values that one thread remembers for one aggregate.
const MAX_REMEMBERED: usize = 1 << 16;

type Row = SmallVec<[Id; 4]>;

/// An aggregate, ready to run.
pub(super) struct Aggregate {
    pub function: Function,
    /// The registers that each element gets as its first ones.
    pub globals: Vec<Register>,
    pub elements: Vec<Compiled>,
    /// The register of what the least or the greatest of no term is.
    pub of_nothing: Option<Register>,
    /// The register that it binds.
    pub result: Option<Register>,
    pub guards: Vec<(Operator, Register)>,
    pub is_negated: bool,
}

/// What one thread keeps for one aggregate.
pub(super) struct Tally<'a> {
    aggregate: &'a Aggregate,
    joins: Vec<Join<'a>>,
    /// By the values of its global variables.
    remembered: FxHashMap<Row, Value>,
}

impl<'a> Tally<'a> {
    pub fn new(aggregate: &'a Aggregate, relations: &'a [Relation]) -> Self {
        let join = |it| Join::new(it, &tables_of(it, relations, |_, _| Age::All), relations, None);
        Self {
            aggregate,
            joins: aggregate.elements.iter().map(join).collect(),
            remembered: FxHashMap::default(),
        }
    }

    /// Binds its result, and tells whether it holds.
    pub fn holds(
        &mut self,
        registers: &mut [Id],
        context: &mut Context<'_, '_>,
    ) -> Result<bool, Stop> {
        let Aggregate { globals, result, guards, is_negated, .. } = self.aggregate;
        let key: Row = globals.iter().map(|&register| registers[register]).collect();
        let value = match self.remembered.get(&key) {
            Some(&known) => known,
            None => {
                let value = self.compute(&key, registers, context)?;
                if self.remembered.len() == MAX_REMEMBERED {
                    self.remembered.clear();
                }
                *self.remembered.entry(key).or_insert(value)
            }
        };
        let numbers = &context.setting.numbers;
        result.inspect(|&register| registers[register] = numbers.id(value));
        let passes = |&(operator, register): &(Operator, Register)| {
            operator.holds(value, numbers.value(registers[register]))
        };
        Ok(guards.iter().all(passes) != *is_negated)
    }

    fn compute(
        &mut self,
        globals: &[Id],
        registers: &[Id],
        context: &mut Context<'_, '_>,
    ) -> Result<Value, Stop> {
        let (setting, nothing) = (context.setting, Relation(vec![Order::new(0, Vec::new())]));
        let mut tuples = FxHashSet::<Row>::default();
        for (join, element) in self.joins.iter_mut().zip(&self.aggregate.elements) {
            let mut sink = Sink::new(&nothing, element.head.len(), None, &setting.room);
            join.run_given(
                globals,
                Context {
                    sink: &mut sink,
                    visited: context.visited,
                    pause: context.pause,
                    setting,
                },
            )?;
            let rows = sink.into_rows().map_err(|error| Box::new(error.into()))?;
            tuples.extend(rows.chunks_exact(element.head.len()).map(Row::from));
        }
        let values = tuples.iter().map(|tuple| setting.numbers.value(tuple[0]));
        let of_nothing =
            self.aggregate.of_nothing.map(|register| setting.numbers.value(registers[register]));
        let weight =
            |value| if let Value::Integer(integer) = value { i64::from(integer) } else { 0 };
        Ok(match self.aggregate.function {
            Function::Min => values.chain(of_nothing).min().expect("it has the value for nothing"),
            Function::Max => values.chain(of_nothing).max().expect("it has the value for nothing"),
            Function::Sum => narrow(values.map(weight).sum())?,
            Function::Count | Function::Choice => narrow(tuples.len() as i64)?,
        })
    }
}
