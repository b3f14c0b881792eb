//! The value of one aggregate for each group. A row with no value makes an error of
//! all but `COUNT` and `SAMPLE`.

use std::{cmp::Ordering, collections::hash_map::Entry};

use itertools::Itertools;
use owlplan_sparql::steps::Function;
use owlplan_store::{Decoder, Id, Reservation};
use owlplan_values::xpath::{Item, Number, Operator};
use oxrdf::Literal;
use rustc_hash::FxHashMap;

use crate::{
    error::{Error, Result},
    executor::Executor,
    recent::Recent,
    rows::UNBOUND,
    sort_key::{SortKey, order_key},
};

/// Memory is counted for this many groups at a time.
const STRIDE: usize = 256;

/// What is known of each group so far.
enum State<'a> {
    /// With the id of each count that has been given out.
    Counts(Vec<u64>, FxHashMap<u64, Id>),
    /// The sum and the count, unless there has been an error.
    Sums(Vec<Option<(Number, i64)>>, Recent<Option<Number>>),
    /// The least or the greatest term, with its order key.
    Extremes(Vec<Option<(Id, u64)>>, Recent<u64>),
    /// With the separator.
    Lists(Vec<Vec<Id>>, &'a str),
}

pub(crate) struct Accumulator<'a> {
    function: &'a Function,
    state: State<'a>,
    executor: &'a Executor<'a>,
    decoder: Decoder,
    held: Reservation,
}

impl<'a> Accumulator<'a> {
    pub fn new(function: &'a Function, executor: &'a Executor<'a>) -> Result<Self> {
        let lexicon = executor.lexicon.borrow();
        let number = |text: &str| match Item::parse(text)?.into_value() {
            Item::Number(number) => Some(number),
            _ => None,
        };
        let state = match function {
            Function::Count => State::Counts(Vec::new(), FxHashMap::default()),
            Function::Sum | Function::Avg => State::Sums(Vec::new(), Recent::new(number, &lexicon)),
            Function::Min | Function::Max | Function::Sample => {
                State::Extremes(Vec::new(), Recent::new(order_key, &lexicon))
            }
            Function::GroupConcat(separator) => State::Lists(Vec::new(), separator),
        };
        let decoder = lexicon.terms.decoder();
        Ok(Self { function, state, executor, decoder, held: executor.memory.hold(0)? })
    }

    pub fn add_group(&mut self) -> Result<()> {
        fn push<T>(groups: &mut Vec<T>, start: T) -> usize {
            groups.push(start);
            usize::from(groups.len() % STRIDE == 1) * STRIDE * size_of::<T>()
        }
        let bytes = match &mut self.state {
            State::Counts(counts, _) => push(counts, 0),
            State::Sums(sums, _) => push(sums, Some((Number::from(0), 0))),
            State::Extremes(extremes, _) => push(extremes, None),
            State::Lists(lists, _) => push(lists, Vec::new()),
        };
        if bytes > 0 { Ok(self.held.grow(bytes)?) } else { Ok(()) }
    }

    /// Counts so many rows of a group.
    pub fn count(&mut self, group: Id, rows: u64) -> Result<()> {
        if let State::Counts(counts, _) = &mut self.state {
            let count = &mut counts[group as usize];
            *count = count.checked_add(rows).ok_or(Error::TooMany)?;
        }
        Ok(())
    }

    /// Adds a value to each of some groups.
    pub fn add_all(&mut self, mut values: impl Iterator<Item = (Id, Id)>) -> Result<()> {
        let State::Counts(counts, _) = &mut self.state else {
            return values.try_for_each(|(group, id)| self.add(group as usize, id));
        };
        values.for_each(|(group, id)| counts[group as usize] += u64::from(id != UNBOUND));
        Ok(())
    }

    #[inline]
    pub fn add(&mut self, group: usize, id: Id) -> Result<()> {
        let Self { function, state, executor, decoder, held } = self;
        match state {
            State::Counts(counts, _) => counts[group] += u64::from(id != UNBOUND),
            State::Sums(sums, known) => {
                let (number, so_far) =
                    (known.get(id, &executor.lexicon.borrow())?, sums[group].take());
                sums[group] = so_far.and_then(|(sum, count)| {
                    Some((sum.apply(Operator::Add, &number?)?, count + 1))
                });
            }
            State::Extremes(_, _) if id == UNBOUND && **function == Function::Sample => {}
            State::Extremes(extremes, known) => {
                let (lexicon, is_max) = (executor.lexicon.borrow(), **function == Function::Max);
                let key = known.get(id, &lexicon)?;
                let mut place =
                    |id| lexicon.text(id, decoder).map(|it| (SortKey::of(it), it.to_owned()));
                let is_better = match extremes[group] {
                    None => true,
                    Some((best, _)) if best == id || best == UNBOUND => false,
                    _ if id == UNBOUND => true,
                    // The text breaks ties.
                    Some((best, its)) => match key.cmp(&its) {
                        Ordering::Equal => (place(id)? > place(best)?) == is_max,
                        order => order.is_gt() == is_max,
                    },
                };
                if is_better {
                    extremes[group] = Some((id, key));
                }
            }
            State::Lists(lists, _) => {
                held.grow(2 * size_of::<Id>())?;
                lists[group].push(id);
            }
        }
        Ok(())
    }

    /// `GROUP_CONCAT` sorts its values, unless they came `in_order`.
    pub fn value(&mut self, group: usize, in_order: bool) -> Result<Id> {
        let mut lexicon = self.executor.lexicon.borrow_mut();
        let item = match &mut self.state {
            State::Counts(counts, ids) => {
                return Ok(match ids.entry(counts[group]) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => {
                        *new.insert(lexicon.id(&Literal::from(counts[group]).to_string())?)
                    }
                });
            }
            State::Sums(sums, _) => {
                let sum = sums[group].take().and_then(|(sum, count)| match self.function {
                    Function::Avg if count > 0 => sum.apply(Operator::Divide, &count.into()),
                    _ => Some(sum),
                });
                sum.map(Item::Number)
            }
            State::Extremes(extremes, _) => {
                return Ok(extremes[group].as_ref().map_or(UNBOUND, |it| it.0));
            }
            State::Lists(lists, separator) => {
                let (mut ids, mut held) =
                    (std::mem::take(&mut lists[group]), self.executor.memory.hold(0)?);
                if !in_order {
                    ids.sort_unstable();
                }
                // Each value with the number of times that it comes in a row.
                let mut values = Vec::new();
                for same in ids.chunk_by(|a, b| a == b) {
                    let text = lexicon.text(same[0], &mut self.decoder)?;
                    let copies = (4 * (text.len() + separator.len())).saturating_mul(same.len());
                    held.grow(copies.min(usize::MAX / 4) + size_of::<(SortKey, String, usize)>())?;
                    let Some(string) = Item::parse(text).and_then(Item::lexical) else {
                        return Ok(UNBOUND);
                    };
                    values.push((SortKey::of(text), string.into_owned(), same.len()));
                    if values.len() % STRIDE == 0 || copies > STRIDE {
                        self.executor.check()?;
                    }
                }
                if !in_order {
                    values.sort_unstable();
                }
                let all = values
                    .iter()
                    .flat_map(|(_, string, times)| std::iter::repeat_n(&**string, *times));
                Some(Item::text(Itertools::intersperse(all, separator).collect::<String>()))
            }
        };
        if group.is_multiple_of(STRIDE) || matches!(self.state, State::Lists(..)) {
            self.executor.check()?;
        }
        Ok(item.map_or(Ok(UNBOUND), |item| lexicon.id(&item.to_string()))?)
    }
}
