//! The value of one aggregate for each group. A row with no value makes an error of
//! all but `COUNT` and `SAMPLE`.

use std::{collections::hash_map::Entry, rc::Rc};

use owlplan_sparql::steps::Function;
use owlplan_store::{Decoder, Id, Reservation};
use owlplan_values::xpath::{Item, Number, Operator};
use oxrdf::Literal;
use rustc_hash::FxHashMap;

use crate::{error::Result, executor::Executor, rows::UNBOUND, sort_key::SortKey};

/// How many terms an aggregate remembers the values of.
const REMEMBERED: usize = 1 << 16;

/// Memory is counted for this many groups at a time.
const STRIDE: usize = 256;

/// A term's place in the order, in which its text breaks ties.
type Place = Rc<(SortKey, String)>;

/// What is known of each group so far.
enum State<'a> {
    /// With the id of each count that has been given out.
    Counts(Vec<i64>, FxHashMap<i64, Id>),
    /// The sum and the count, unless there has been an error.
    Sums(Vec<Option<(Number, i64)>>, FxHashMap<Id, Option<Number>>),
    /// The least or the greatest term.
    Extremes(Vec<Option<(Id, Place)>>, FxHashMap<Id, Place>),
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
        let state = match function {
            Function::Count => State::Counts(Vec::new(), FxHashMap::default()),
            Function::Sum | Function::Avg => State::Sums(Vec::new(), FxHashMap::default()),
            Function::Min | Function::Max | Function::Sample => {
                State::Extremes(Vec::new(), FxHashMap::default())
            }
            Function::GroupConcat(separator) => State::Lists(Vec::new(), separator),
        };
        let decoder = executor.lexicon.borrow().terms.decoder();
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
            State::Extremes(extremes, _) => {
                push(extremes, None) + 4 * size_of::<(SortKey, String)>()
            }
            State::Lists(lists, _) => push(lists, Vec::new()),
        };
        if bytes > 0 { Ok(self.held.grow(bytes)?) } else { Ok(()) }
    }

    /// Adds a value to each of some groups.
    pub fn add_all(&mut self, mut values: impl Iterator<Item = (Id, Id)>) -> Result<()> {
        let State::Counts(counts, _) = &mut self.state else {
            return values.try_for_each(|(group, id)| self.add(group as usize, id));
        };
        values.for_each(|(group, id)| counts[group as usize] += i64::from(id != UNBOUND));
        Ok(())
    }

    #[inline]
    pub fn add(&mut self, group: usize, id: Id) -> Result<()> {
        let Self { function, state, executor, decoder, held } = self;
        match state {
            State::Counts(counts, _) => counts[group] += i64::from(id != UNBOUND),
            State::Sums(sums, known) => {
                let read = |text: &str| match Item::parse(text)?.into_value() {
                    Item::Number(number) => Some(number),
                    _ => None,
                };
                let (number, so_far) =
                    (remembered(known, id, executor, decoder, read)?, sums[group].take());
                sums[group] = so_far.and_then(|(sum, count)| {
                    Some((sum.apply(Operator::Add, &number?)?, count + 1))
                });
            }
            State::Extremes(_, _) if id == UNBOUND && **function == Function::Sample => {}
            State::Extremes(extremes, known) => {
                let place = remembered(known, id, executor, decoder, |text| {
                    Rc::new((SortKey::of(text), text.to_owned()))
                })?;
                let is_better = |(best, its): &(Id, Place)| match function {
                    Function::Max => *best != UNBOUND && (id == UNBOUND || place > *its),
                    _ => place < *its,
                };
                if extremes[group].as_ref().is_none_or(is_better) {
                    extremes[group] = Some((id, place));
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
                let (mut values, mut held) = (Vec::new(), self.executor.memory.hold(0)?);
                for id in std::mem::take(&mut lists[group]) {
                    let text = lexicon.text(id, &mut self.decoder)?;
                    held.grow(4 * (text.len() + separator.len()) + size_of::<(SortKey, String)>())?;
                    let Some(string) = Item::parse(text).and_then(Item::lexical) else {
                        return Ok(UNBOUND);
                    };
                    values.push((SortKey::of(text), string.into_owned()));
                    if values.len() % STRIDE == 0 {
                        self.executor.check()?;
                    }
                }
                if !in_order {
                    values.sort_unstable();
                }
                Some(Item::text(Vec::from_iter(values.into_iter().map(|it| it.1)).join(separator)))
            }
        };
        self.executor.check()?;
        Ok(item.map_or(Ok(UNBOUND), |item| lexicon.id(&item.to_string()))?)
    }
}

/// What `read` makes of the text of a term.
fn remembered<T: Clone>(
    known: &mut FxHashMap<Id, T>,
    id: Id,
    executor: &Executor<'_>,
    decoder: &mut Decoder,
    read: impl FnOnce(&str) -> T,
) -> Result<T> {
    if let Some(value) = known.get(&id) {
        return Ok(value.clone());
    }
    if known.len() == REMEMBERED {
        known.clear();
    }
    let value = read(executor.lexicon.borrow().text(id, decoder)?);
    Ok(known.entry(id).or_insert(value).clone())
}
