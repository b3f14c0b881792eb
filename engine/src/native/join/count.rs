//! The steps that only a rule which counts has.

use owlplan_store::Id;

use super::{
    Failure, Kept, Key, ROWS_BETWEEN_PAUSES, Run, Stage,
    counter::{add, count_star, times},
};
use crate::native::steps::Step;

impl<'a> Run<'_, '_, '_, 'a> {
    /// Runs the later steps, and files what they count.
    #[inline(never)]
    pub(super) fn count(
        &mut self,
        stage: &mut Stage<'a>,
        later: &mut [Stage<'a>],
    ) -> Result<(), Failure> {
        let Some(Kept::Counter(counter)) = stage.kept.as_deref_mut() else {
            unreachable!("each such step has one")
        };
        let (before, environment) = (std::mem::take(&mut self.total), self.context.environment);
        match *stage.step {
            Step::Tally(ref keys) => {
                self.descend(later)?;
                counter.tally(
                    Key::default().of(keys, self.registers),
                    self.total,
                    self.context.sink,
                    environment,
                )?;
            }
            Step::Remember(register) => match counter.recall(self.registers[register]) {
                Some(each) => self.total = times(each, self.weight)?,
                None => {
                    self.descend(later)?;
                    counter.remember(
                        self.registers[register],
                        self.total / self.weight,
                        environment,
                    );
                }
            },
            _ => unreachable!("no other step files counts"),
        }
        self.total = add(before, self.total)?;
        Ok(())
    }

    /// Goes on once, for so many rows that nothing reads.
    #[inline(never)]
    pub(super) fn weigh(&mut self, rows: usize, later: &mut [Stage<'a>]) -> Result<(), Failure> {
        let before = self.weight;
        self.weight = times(before, rows as u64)?;
        self.descend(later)?;
        self.weight = before;
        Ok(())
    }

    /// Counts the matches of a star's arms for some ascending centres, many at a time.
    #[inline(never)]
    pub(super) fn count_star(
        &mut self,
        mut centres: impl Iterator<Item = Id>,
        later: &mut [Stage<'a>],
    ) -> Result<(), Failure> {
        while let some @ [_, ..] = &Vec::from_iter(centres.by_ref().take(ROWS_BETWEEN_PAUSES))[..] {
            self.count_visits(some.len())?;
            let arms = later.iter_mut().filter(|it| matches!(it.step, Step::Atom(_)));
            let count = count_star(some, arms.map(|it| &mut it.cursors[..]))?;
            self.total = add(self.total, times(count, self.weight)?)?;
        }
        Ok(())
    }
}
