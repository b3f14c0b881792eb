//! The time and memory that a process used.

use std::{ffi::OsString, fs, io, os::unix::process::ExitStatusExt, path::Path, process::Command};

use nix::sys::{
    resource::{UsageWho, getrusage},
    time::TimeValLike,
};
use serde::{Deserialize, Serialize};

use crate::cleanup::tie_to_parent;

/// What a process and its children used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    /// User and system time, in seconds.
    pub cpu_s: f64,
    /// The largest resident set of any of them, in MiB.
    pub peak_mb: f64,
}

impl Usage {
    fn of(who: UsageWho) -> io::Result<Self> {
        let usage = getrusage(who)?;
        let unit = if cfg!(target_os = "macos") { 1 << 20 } else { 1 << 10 };
        Ok(Self {
            cpu_s: (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6,
            peak_mb: usage.max_rss() as f64 / f64::from(unit),
        })
    }

    /// This process so far, without its children.
    pub fn own() -> Self {
        Self::of(UsageWho::RUSAGE_SELF).unwrap_or_default()
    }
}

/// The hidden subcommand that runs [`measure`].
pub const MEASURE: &str = "__measure";

/// Runs a command, and writes its status and usage to `report`. A child's peak memory starts from
/// its parent's, so this is called in a fresh, small process.
pub fn measure(report: &Path, command: &[OsString]) -> io::Result<()> {
    let (program, arguments) = command.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let status = tie_to_parent(Command::new(program).args(arguments)).status()?;
    fs::write(
        report,
        serde_json::to_vec(&(status.into_raw(), Usage::of(UsageWho::RUSAGE_CHILDREN)?))?,
    )
}
