//! The second phase of a load: merges the dictionaries of the runs, and so gives each term its id.

use std::{
    cmp::Ordering,
    collections::{BinaryHeap, binary_heap::PeekMut},
    fs::File,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use owlplan_input::Diagnostic;

use super::collect::Run;
use crate::{
    Id, Terms,
    dictionary::{Dictionary, Position, Push},
    error::{Error, Result},
};

/// How many ids of one run wait in memory before they are written.
const BUFFER_IDS: usize = 1024;
/// Progress is told after this many terms.
const PROGRESS_STEP: usize = 1 << 16;

/// For each run, the id of each of its terms. This is on disk, as it grows with the data.
pub(super) struct Translation {
    file: File,
    folder: PathBuf,
    /// For each run and then for the end, the number of ids before it.
    starts: Vec<usize>,
}

impl Translation {
    fn new(runs: &[Run], folder: &Path) -> Result<Self> {
        let mut starts = vec![0];
        runs.iter().for_each(|run| starts.push(starts[starts.len() - 1] + run.dictionary.len()));
        let file = tempfile::tempfile_in(folder).map_err(|error| Error::io(folder, error))?;
        Ok(Self { file, folder: folder.to_owned(), starts })
    }

    /// The ids of the terms of one run.
    pub fn of_run(&self, run: usize) -> Result<Vec<[u8; size_of::<Id>()]>> {
        let mut ids = vec![[0; _]; self.starts[run + 1] - self.starts[run]];
        let read = self.file.read_exact_at(ids.as_flattened_mut(), self.offset(run, 0));
        read.map(|()| ids).map_err(|error| Error::io(&self.folder, error))
    }

    fn offset(&self, run: usize, term: usize) -> u64 {
        ((self.starts[run] + term) * size_of::<Id>()) as u64
    }
}

/// One run's next term.
struct Head<'r> {
    run: usize,
    dictionary: &'r Dictionary,
    term: usize,
    position: Position,
    /// The ids of the terms just before it, which are not written yet.
    ids: Vec<[u8; size_of::<Id>()]>,
}

impl Head<'_> {
    /// Notes the term's id, and goes on to the next term if there is one.
    fn advance(&mut self, id: Id, translation: &Translation) -> Result<bool> {
        self.ids.push(id.to_ne_bytes());
        self.term += 1;
        let has_more = self.term < self.dictionary.len();
        if self.ids.len() == BUFFER_IDS || !has_more {
            let offset = translation.offset(self.run, self.term - self.ids.len());
            let written = translation.file.write_all_at(self.ids.as_flattened(), offset);
            written.map_err(|error| Error::io(&translation.folder, error))?;
            self.ids.clear();
        }
        if has_more {
            self.dictionary.read(self.term, &mut self.position)?;
        }
        Ok(has_more)
    }
}

/// The least text is the greatest head, since that is what a heap gives first.
impl Ord for Head<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.position.text().cmp(self.position.text())
    }
}

impl PartialOrd for Head<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.position.text() == other.position.text()
    }
}

impl Eq for Head<'_> {}

/// What numbering works with.
pub(super) struct Numbering<'a> {
    /// The terms that have ids already.
    pub known: &'a Terms,
    pub max_terms: Id,
    /// Where the translation goes.
    pub folder: &'a Path,
}

impl Numbering<'_> {
    /// Gives the new terms of the runs to `push`, with the ids that follow the known ones.
    pub fn run(&self, runs: &[Run], push: Push<'_>, progress: &dyn Fn(u64)) -> Result<Translation> {
        let translation = Translation::new(runs, self.folder)?;
        let mut heads = BinaryHeap::new();
        for (run, Run { dictionary, .. }) in runs.iter().enumerate() {
            let mut position = Position::default();
            dictionary.read(0, &mut position)?;
            heads.push(Box::new(Head { run, dictionary, term: 0, position, ids: Vec::new() }));
        }
        let (mut find_known, mut next_id) = (self.known.finder(), self.known.end());
        let (mut last_text, mut last_id) = (Vec::new(), None);
        while let Some(mut head) = heads.peek_mut() {
            let text = head.position.text();
            let id = match last_id.filter(|_| last_text == *text) {
                Some(id) => id,
                None if let Some(id) = find_known(text)? => id,
                None if next_id >= self.max_terms => return Err(self.too_many_terms()),
                None => {
                    push(text)?;
                    next_id += 1;
                    next_id - 1
                }
            };
            text.clone_into(&mut last_text);
            last_id = Some(id);
            if head.term.is_multiple_of(PROGRESS_STEP) {
                progress((head.dictionary.len() - head.term).min(PROGRESS_STEP) as u64);
            }
            if !head.advance(id, &translation)? {
                PeekMut::pop(head);
            }
        }
        Ok(translation)
    }

    fn too_many_terms(&self) -> Error {
        let message = format!("a store holds at most {} different terms", self.max_terms);
        Diagnostic::new("the data", message).command_hint("for more, use --engine spark").into()
    }
}
