//! Files that are mapped into memory, and a cap on how much of them stays resident.
//!
//! A mapping is sound for as long as no one changes the file. A store's files are written under
//! another name or in an unlisted folder, and are never opened for writing after that. They may be
//! deleted, which leaves a mapping as it is.

#![expect(unsafe_code)]

use std::{
    fs::File,
    io,
    sync::{
        Arc, Mutex, Weak,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use memmap2::{Mmap, UncheckedAdvice};
use owlplan_system::{
    locked,
    memory::{Resident, Size},
};

/// How often a [`ResidentCap`] looks at the process.
const INTERVAL: Duration = Duration::from_millis(5);

static MAPPINGS: Mutex<Vec<Weak<Mmap>>> = Mutex::new(Vec::new());

pub(crate) fn map(file: &File) -> io::Result<Arc<Mmap>> {
    // SAFETY: see the top of this file.
    let mapping = Arc::new(unsafe { Mmap::map(file)? });
    let mut mappings = locked(&MAPPINGS);
    if mappings.len() == mappings.capacity() {
        mappings.retain(|mapping| mapping.strong_count() > 0);
    }
    mappings.push(Arc::downgrade(&mapping));
    Ok(mapping)
}

/// Hands the pages of all mapped files back to the system's cache.
fn release_pages() {
    let mappings = locked(&MAPPINGS).clone();
    for mapping in mappings.iter().filter_map(Weak::upgrade) {
        // SAFETY: the mapping is shared and read-only, so a page that is dropped comes back from
        // the file with the same bytes. If the advice fails, the pages only stay.
        let _ = unsafe { mapping.unchecked_advise(UncheckedAdvice::DontNeed) };
    }
}

/// While this lives, the pages of mapped files are released whenever the process nears a limit.
/// They count as its memory otherwise, and a store may be far larger than that limit.
pub struct ResidentCap {
    /// Dropping it ends the watching thread.
    _stop: mpsc::Sender<()>,
}

impl ResidentCap {
    /// Starts to watch the process.
    pub fn new(Size(limit): Size) -> Self {
        /// The executable's own pages are mapped too, and are not worth releasing for.
        const EXECUTABLE: u64 = 32 << 20;
        let (_stop, stopped) = mpsc::channel();
        thread::spawn(move || {
            while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout)
                && let Some(Resident { total, mapped }) = Resident::now()
            {
                if total > limit / 4 * 3 && mapped > EXECUTABLE.max(limit / 16) {
                    release_pages();
                }
            }
        });
        Self { _stop }
    }
}
