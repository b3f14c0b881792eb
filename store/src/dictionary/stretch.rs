//! Cuts a stream of sorted terms into stretches, and has another thread compress those.

use std::{mem, panic, path::Path, sync::mpsc, thread};

use owlplan_system::memory::Size;

use super::{BLOCK_TERMS, DictionaryWriter, compress::Compression};
use crate::{
    Account, Space,
    bytes::{Bytes, Output},
    error::Result,
};

/// A stretch ends with the first block that takes it to this many bytes, or to this many terms.
const STRETCH_BYTES: usize = 1 << 20;
const STRETCH_TERMS: usize = 1 << 13;
/// The limit for the text and the codes of the stretches under way. A block of huge terms passes
/// it, and goes through a file.
const MEMORY: Size = Size(32 << 20);

/// Some whole blocks of terms.
struct Stretch {
    text: Bytes,
    ends: Vec<usize>,
}

impl Stretch {
    fn terms(&self) -> Vec<&[u8]> {
        let mut start = 0;
        self.ends.iter().map(|&end| &self.text[mem::replace(&mut start, end)..end]).collect()
    }
}

/// Takes distinct terms in ascending order.
pub(crate) type Push<'p> = &'p mut dyn FnMut(&[u8]) -> Result<()>;

impl DictionaryWriter<'_> {
    /// Writes all the dictionary's terms, which `fill` gives, and compresses them. Temporary files
    /// go to `folder`. The bytes depend on nothing but the terms.
    pub fn compress<T>(
        &mut self,
        folder: &Path,
        fill: impl FnOnce(Push<'_>) -> Result<T>,
    ) -> Result<T> {
        let space = Space::Spilling(Account::new(MEMORY), folder.to_owned());
        let mut compression = Compression::new(self, &space);
        if rayon::current_num_threads() == 1 {
            return cut(&space, fill, |stretch| compression.write(&stretch.terms()));
        }
        thread::scope(|scope| {
            let (sender, stretches) = mpsc::sync_channel(1);
            let write_all =
                move || stretches.iter().try_for_each(|it: Stretch| compression.write(&it.terms()));
            let mut worker = Some(scope.spawn(write_all));
            let mut wait = || match worker.take() {
                Some(worker) => worker.join().unwrap_or_else(|it| panic::resume_unwind(it)),
                None => Ok(()),
            };
            // The worker stops listening only if it has failed.
            let filled = cut(&space, fill, |stretch| sender.send(stretch).or_else(|_| wait()));
            drop(sender);
            wait().and(filled)
        })
    }
}

fn cut<T>(
    space: &Space,
    fill: impl FnOnce(Push<'_>) -> Result<T>,
    mut hand_over: impl FnMut(Stretch) -> Result<()>,
) -> Result<T> {
    let (mut text, mut ends) = (Output::new(space)?, Vec::new());
    let filled = fill(&mut |term| {
        text.write(term)?;
        ends.push(text.position());
        let is_full = text.position() >= STRETCH_BYTES || ends.len() >= STRETCH_TERMS;
        if is_full && ends.len().is_multiple_of(BLOCK_TERMS) {
            let text = mem::replace(&mut text, Output::new(space)?).finish()?;
            hand_over(Stretch { text, ends: mem::take(&mut ends) })?;
        }
        Ok(())
    })?;
    hand_over(Stretch { text: text.finish()?, ends }).map(|()| filled)
}
