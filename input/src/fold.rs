//! An unordered parallel pass over RDF files, in constant memory.
//!
//! Each worker opens a file of its own while any is unopened, and then helps with the files of
//! the others: it takes turns at reading a file of lines, or visits the batches that another worker
//! parses from a document. Faults are ranked by their place in the input, so the one that is
//! reported does not depend on timing.

use std::{
    collections::VecDeque,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc, Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};

use crate::{
    Batch, Diagnostic, Scan, Scanned, Source, Triple,
    chunks::{self, Document, LineReader, Lines, Opened, PARSER_STACK},
    dialect::Dialect,
    lines,
};

impl Scan<'_> {
    /// Calls `visit` for each triple, in parallel and in no particular order.
    ///
    /// Each of at most [`rayon::current_num_threads`] workers makes one state with `start`, and
    /// the states are returned. Of several faults in the data, the earliest is reported. An error
    /// from `visit` stops every worker at the end of its chunk, and is returned. All workers have
    /// ended by then, so a read from a pipe that has begun is waited for.
    pub fn fold<S: Send>(
        &self,
        sources: &[Source],
        start: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, Triple<'_>) -> Result<(), Diagnostic> + Sync,
    ) -> Result<(Vec<S>, Scanned), Diagnostic> {
        let workers = rayon::current_num_threads();
        let pass = Pass {
            scan: *self,
            sources,
            workers,
            unpackers: share_threads(sources, workers),
            stored_bytes: Arc::default(),
            board: Mutex::default(),
            board_changed: Condvar::new(),
        };
        let work = || {
            let _guard = StopOnPanic(&pass);
            let mut state = start();
            let visit = |triple: Triple<'_>| visit(&mut state, triple);
            Worker { pass: &pass, lines: Lines::default(), visit }.run();
            state
        };
        let states = thread::scope(|scope| {
            let spawn = |_| {
                let worker = thread::Builder::new().stack_size(PARSER_STACK);
                let spawned = worker.spawn_scoped(scope, work);
                spawned.map_err(|error| pass.stop(Diagnostic::io("a reader thread", &error))).ok()
            };
            let workers: Vec<_> = (0..pass.workers).map_while(spawn).collect();
            let ended = workers.into_iter().map(thread::ScopedJoinHandle::join);
            ended.map(|state| state.unwrap_or_else(|panic| panic::resume_unwind(panic))).collect()
        });
        pass.report_progress();
        let Board { stopped, failure, first_skipped, triples, skipped, .. } =
            std::mem::take(&mut *pass.board());
        match stopped.or(failure.map(|(_, diagnostic)| diagnostic)) {
            Some(diagnostic) => Err(diagnostic),
            None => {
                let first_skipped = first_skipped.map(|(_, diagnostic)| diagnostic);
                Ok((states, Scanned { triples, skipped, first_skipped, only_terms: false }))
            }
        }
    }
}

/// Divides `threads` among the files by size, and equally among the sources without one, so that
/// the memory for unpacking does not multiply when many files are open.
fn share_threads(sources: &[Source], threads: usize) -> Vec<usize> {
    let sizes: Vec<_> = sources.iter().map(Source::size).collect();
    let total = sizes.iter().flatten().sum::<u64>().max(1);
    let without_size = sizes.iter().filter(|size| size.is_none()).count();
    let share = |size: Option<u64>| match size {
        Some(size) => (size * threads as u64).div_ceil(total) as usize,
        None => threads.div_ceil(without_size),
    };
    sizes.into_iter().map(share).collect()
}

/// Orders chunks as they are in the input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    file: usize,
    /// The chunk's first line, or in a document the number of chunks before it.
    rank: u64,
}

/// An open file of lines, at which workers take turns.
struct SharedLines<'a> {
    file: usize,
    dialect: Dialect,
    reader: Mutex<LineReader<'a>>,
}

enum Task<'a> {
    Open { file: usize },
    Help(Arc<SharedLines<'a>>),
    Visit(Batch),
}

/// The work that is left, and what has been found.
#[derive(Default)]
struct Board<'a> {
    next_file: usize,
    /// The workers that are in a [`Task::Open`], which may yet offer tasks to the others.
    owners: usize,
    shared: Vec<Arc<SharedLines<'a>>>,
    batches: VecDeque<Batch>,
    triples: u64,
    skipped: u64,
    first_skipped: Option<(Place, Diagnostic)>,
    /// The earliest fatal fault so far. The input before it must still be checked.
    failure: Option<(Place, Diagnostic)>,
    /// An error that is not the data's, and ends the pass at once.
    stopped: Option<Diagnostic>,
}

impl Board<'_> {
    /// Whether reading on in `file` can still change the result.
    fn needs(&self, file: usize) -> bool {
        self.stopped.is_none() && self.failure.as_ref().is_none_or(|(place, _)| file < place.file)
    }
}

fn keep_earliest(kept: &mut Option<(Place, Diagnostic)>, place: Place, diagnostic: Diagnostic) {
    if kept.as_ref().is_none_or(|(earliest, _)| place < *earliest) {
        *kept = Some((place, diagnostic));
    }
}

/// A panic is passed on when its thread is joined, so the others need not panic too.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the workers share.
struct Pass<'a> {
    scan: Scan<'a>,
    sources: &'a [Source],
    workers: usize,
    /// How many threads may unpack each file.
    unpackers: Vec<usize>,
    /// Read, and not yet reported as progress.
    stored_bytes: Arc<AtomicU64>,
    board: Mutex<Board<'a>>,
    board_changed: Condvar,
}

impl<'a> Pass<'a> {
    fn board(&self) -> MutexGuard<'_, Board<'a>> {
        lock(&self.board)
    }

    /// Changes the board, and wakes the workers that wait for a task.
    fn announce(&self, change: impl FnOnce(&mut Board<'a>)) {
        change(&mut self.board());
        self.board_changed.notify_all();
    }

    /// Waits for a task. Returns `None` when no more can come.
    fn next_task(&self) -> Option<Task<'a>> {
        let mut board = self.board();
        while board.stopped.is_none() {
            let file = board.next_file;
            if file < self.sources.len() && board.needs(file) {
                board.next_file += 1;
                board.owners += 1;
                return Some(Task::Open { file });
            }
            if let Some(batch) = board.batches.pop_front() {
                return Some(Task::Visit(batch));
            }
            // Each worker at a file holds a reference to it, so this is the least crowded file.
            if let Some(shared) = board.shared.iter().min_by_key(|file| Arc::strong_count(file)) {
                return Some(Task::Help(shared.clone()));
            }
            if board.owners == 0 {
                break;
            }
            board = self.board_changed.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn stop(&self, diagnostic: Diagnostic) {
        self.announce(|board| _ = board.stopped.get_or_insert(diagnostic));
    }

    fn fail(&self, place: Place, diagnostic: Diagnostic) {
        keep_earliest(&mut self.board().failure, place, diagnostic);
    }

    /// Records `count` bad statements of one chunk.
    fn reject(&self, place: Place, first: Diagnostic, count: u64) {
        if !self.scan.skip_invalid {
            return self.fail(place, first);
        }
        let mut board = self.board();
        board.skipped += count;
        keep_earliest(&mut board.first_skipped, place, first);
    }

    fn report_progress(&self) {
        self.scan.progress.inspect(|report| report(self.stored_bytes.swap(0, Ordering::Relaxed)));
    }

    /// Whether `file` is a pipe that an earlier source uses up, as the second `-` of `- -` is.
    fn is_used_up(&self, file: usize) -> bool {
        let same = |other: &Source| other.path() == self.sources[file].path() && other.is_pipe();
        self.sources[file].is_pipe() && self.sources[..file].iter().any(same)
    }
}

/// Keeps the other workers from waiting for one that has panicked.
struct StopOnPanic<'p, 'a>(&'p Pass<'a>);

impl Drop for StopOnPanic<'_, '_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop(chunks::parser_failed());
        }
    }
}

struct Worker<'p, 'a, V> {
    pass: &'p Pass<'a>,
    lines: Lines,
    visit: V,
}

impl<'a, V: FnMut(Triple<'_>) -> Result<(), Diagnostic>> Worker<'_, 'a, V> {
    fn run(&mut self) {
        while let Some(task) = self.pass.next_task() {
            match task {
                Task::Open { file } => {
                    if !self.pass.is_used_up(file) {
                        self.read_file(file);
                    }
                    self.pass.announce(|board| board.owners -= 1);
                }
                Task::Help(shared) => self.read_lines(&shared),
                Task::Visit(batch) => self.visit_batch(&batch),
            }
        }
    }

    fn read_file(&mut self, file: usize) {
        let pass = self.pass;
        let blank_prefix = pass.scan.blank_nodes.prefix(file);
        let source = &pass.sources[file];
        match chunks::open(source, blank_prefix, &pass.stored_bytes, pass.unpackers[file]) {
            Ok(Opened::Lines(reader, dialect)) => {
                let shared = Arc::new(SharedLines { file, dialect, reader: Mutex::new(reader) });
                pass.announce(|board| board.shared.push(shared.clone()));
                self.read_lines(&shared);
            }
            Ok(Opened::Document(document)) => self.read_document(file, document),
            Err(diagnostic) => pass.fail(Place { file, rank: 0 }, diagnostic),
        }
    }

    fn read_lines(&mut self, shared: &SharedLines<'a>) {
        let (pass, file) = (self.pass, shared.file);
        while let Some(place) = self.next_chunk(shared) {
            let source = &pass.sources[file];
            match lines::parse(source, &self.lines, &shared.dialect, &mut self.visit) {
                Ok(found) => {
                    pass.board().triples += found.triples;
                    if let Some(first) = found.first_skipped {
                        pass.reject(place, first, found.skipped);
                    }
                }
                Err(diagnostic) => pass.stop(diagnostic),
            }
            pass.report_progress();
        }
        pass.board().shared.retain(|other| other.file != file);
    }

    /// Fills `self.lines`, unless the file has ended or is no longer needed.
    fn next_chunk(&mut self, shared: &SharedLines<'a>) -> Option<Place> {
        let mut reader = lock(&shared.reader);
        if !self.pass.board().needs(shared.file) {
            return None;
        }
        let place = Place { file: shared.file, rank: reader.line() };
        let read = reader.read(&mut self.lines).map_err(|error| self.pass.fail(place, error));
        (read == Ok(true)).then_some(place)
    }

    fn read_document(&mut self, file: usize, document: Document<'_>) {
        let pass = self.pass;
        let mut place = Place { file, rank: 0 };
        let mut in_parser = true;
        let mut send = |parsed| {
            in_parser = false;
            match parsed {
                Ok(batch) => self.offer(batch),
                Err(diagnostic) => pass.reject(place, diagnostic, 1),
            }
            place.rank += 1;
            pass.report_progress();
            in_parser = true;
            pass.board().needs(file)
        };
        match panic::catch_unwind(AssertUnwindSafe(|| document.parse(&mut send))) {
            Ok(Ok(())) => {}
            Ok(Err(diagnostic)) => pass.fail(place, diagnostic),
            Err(_) if in_parser => pass.fail(place, chunks::parser_failed()),
            Err(panic) => panic::resume_unwind(panic),
        }
    }

    /// Leaves `batch` to another worker, or visits it here if each of them has one waiting.
    fn offer(&mut self, batch: Batch) {
        if self.pass.board().batches.len() + 1 < self.pass.workers {
            self.pass.announce(|board| board.batches.push_back(batch));
        } else {
            self.visit_batch(&batch);
        }
    }

    fn visit_batch(&mut self, batch: &Batch) {
        if self.pass.board().stopped.is_some() {
            return;
        }
        match batch.iter().try_for_each(&mut self.visit) {
            Ok(()) => self.pass.board().triples += batch.iter().len() as u64,
            Err(diagnostic) => self.pass.stop(diagnostic),
        }
    }
}
