//! What every stage of owlplan asks of the machine. It takes paths, commands and limits, and gives
//! files that appear whole, child processes that end with their parent, and progress and errors for the user.
//!
//! ```
//! use owlplan_system::files::{self, Scratch};
//!
//! let scratch = Scratch::inside(&std::env::temp_dir())?;
//! let path = scratch.path().join("answers.tsv");
//! let failed = files::write_with(&path, |out| {
//!     out.write_all(b"half of it")?;
//!     Err(std::io::Error::other("the rest is lost"))
//! });
//! assert!(failed.is_err() && !path.exists());
//! # Ok::<(), owlplan_system::Diagnostic>(())
//! ```

pub mod account;
pub mod cleanup;
mod diagnostic;
pub mod files;
pub mod interrupt;
pub mod memory;
pub mod monitor;
pub mod process;
pub mod resources;
mod scratch;
mod stop;
pub mod usage;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use diagnostic::{Diagnostic, Fault, Position};

/// The stack that the parsers of nested input need, at their limits.
pub const STACK: usize = 64 << 20;

/// Locks a mutex, even one whose last holder panicked. No value of ours is left half changed by that.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
