//! Child processes and temporary files that do not outlive this process.

use std::{
    collections::BTreeMap,
    fs, io,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Child, Command},
    sync::{
        Mutex, MutexGuard,
        atomic::{AtomicU64, Ordering},
    },
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::Pid,
};

enum Leftover {
    Path(PathBuf),
    Group(Pid),
}

use crate::locked;

static LEFTOVERS: Mutex<BTreeMap<u64, Leftover>> = Mutex::new(BTreeMap::new());

fn leftovers() -> MutexGuard<'static, BTreeMap<u64, Leftover>> {
    locked(&LEFTOVERS)
}

/// Kills the children and removes the temporary files, then calls `exit`. No more can be made meanwhile.
pub fn clean_up(exit: impl FnOnce()) {
    let leftovers = leftovers();
    // Children are newer than the folders that they write to.
    for leftover in leftovers.values().rev() {
        match leftover {
            Leftover::Group(group) => drop(killpg(*group, Signal::SIGKILL)),
            Leftover::Path(path) => drop(
                (0..5).any(|_| fs::remove_dir_all(path).or_else(|_| fs::remove_file(path)).is_ok()),
            ),
        }
    }
    exit();
}

/// Keeps something on the list of [`clean_up`] for as long as it lives.
pub struct Cleanup(u64);

impl Cleanup {
    fn new<T>(
        create: impl FnOnce() -> io::Result<T>,
        leftover: impl FnOnce(&T) -> Leftover,
    ) -> io::Result<(T, Self)> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let mut leftovers = leftovers();
        let (created, key) = (create()?, NEXT.fetch_add(1, Ordering::Relaxed));
        leftovers.insert(key, leftover(&created));
        Ok((created, Self(key)))
    }

    /// Starts a child in a process group of its own, all of which is cleaned up.
    pub(crate) fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        Self::new(
            || tie_to_parent(command.process_group(0)).spawn(),
            |child| Leftover::Group(group(child)),
        )
    }

    /// Creates a temporary file or folder, whose place `path` tells.
    pub fn path<T>(
        create: impl FnOnce() -> io::Result<T>,
        path: impl FnOnce(&T) -> &Path,
    ) -> io::Result<(T, Self)> {
        Self::new(create, |created| Leftover::Path(path(created).to_owned()))
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        leftovers().remove(&self.0);
    }
}

/// The process group of a child that [`Cleanup::spawn`] started.
pub(crate) fn group(child: &Child) -> Pid {
    Pid::from_raw(child.id() as i32)
}

/// Has the kernel kill the child if we are killed before we can.
pub(crate) fn tie_to_parent(command: &mut Command) -> &mut Command {
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code)]
    // SAFETY: the closure makes one system call and allocates nothing.
    unsafe {
        command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?));
    }
    command
}
