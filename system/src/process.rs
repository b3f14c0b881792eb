//! Runs a child process to its end, and says how it failed.

use std::{
    ffi::OsString,
    fmt, fs, io,
    os::unix::process::ExitStatusExt,
    path::Path,
    process::{Command, ExitStatus, Stdio},
    time::Duration,
};

use nix::sys::signal::{Signal, killpg};
use wait_timeout::ChildExt;

use crate::{
    cleanup::{Cleanup, group},
    usage::{MEASURE, Usage},
};

/// A command to run to its end, with no input, and with its output in files.
pub struct Launch<'a> {
    /// The executable.
    pub program: &'a Path,
    /// Its arguments.
    pub arguments: Vec<OsString>,
    /// The variables to add to its environment.
    pub environment: &'a [(&'a str, &'a str)],
    /// The `owlplan` binary, to measure it with.
    pub meter: Option<&'a Path>,
    /// How long it may run.
    pub timeout: Option<Duration>,
    /// Where `stdout` and `stderr` go.
    pub folder: &'a Path,
}

/// Why a child process did not end well.
#[derive(Debug)]
pub enum Failure {
    /// It was stopped at its time limit.
    TimedOut,
    /// It could not start, or it failed. The message ends in the last lines that it printed.
    Failed(String),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TimedOut => "timed out",
            Self::Failed(message) => message,
        })
    }
}

impl Launch<'_> {
    /// Runs it, and fails unless it exits with status 0. There is a usage if there is a meter.
    pub fn run(&self) -> Result<Option<Usage>, Failure> {
        let (status, usage) = self.wait().map_err(|error| match error.kind() {
            io::ErrorKind::TimedOut => Failure::TimedOut,
            _ => Failure::Failed(format!("could not run {}: {error}", self.program.display())),
        })?;
        let name = self.program.file_name().unwrap_or_default().to_string_lossy();
        let signal = status.signal().and_then(|signal| Signal::try_from(signal).ok());
        let ending = match (status.code(), signal) {
            (Some(0), _) => return Ok(usage),
            (Some(code), _) => format!("exited with status {code}"),
            (_, Some(Signal::SIGKILL)) => "was killed, perhaps for lack of memory".to_owned(),
            _ => format!("crashed with {}", signal.map_or("a signal", Signal::as_str)),
        };
        Err(Failure::Failed(format!("{name} {ending}{}", self.complaint())))
    }

    /// The end of its standard error, after a colon, or nothing.
    pub fn complaint(&self) -> String {
        let text = fs::read(self.folder.join("stderr")).unwrap_or_default();
        let text = String::from_utf8_lossy(&text);
        let lines: Vec<_> = text
            .lines()
            .filter(|line| !line.trim().is_empty() && !line.starts_with("\tat "))
            .collect();
        let shown = lines[lines.len().saturating_sub(8)..]
            .iter()
            .map(|line| format!("\n  {}", &line[..line.floor_char_boundary(400)]));
        if lines.is_empty() {
            String::new()
        } else {
            std::iter::once(":".to_owned()).chain(shown).collect()
        }
    }

    fn wait(&self) -> io::Result<(ExitStatus, Option<Usage>)> {
        let report = self.folder.join("usage");
        let mut command = Command::new(self.meter.unwrap_or(self.program));
        if self.meter.is_some() {
            command.arg(MEASURE).arg(&report).arg(self.program);
        }
        command.args(&self.arguments).envs(self.environment.iter().copied()).stdin(Stdio::null());
        command
            .stdout(fs::File::create(self.folder.join("stdout"))?)
            .stderr(fs::File::create(self.folder.join("stderr"))?);
        let (mut child, _cleanup) = Cleanup::spawn(&mut command)?;
        let status = match self.timeout {
            Some(timeout) => child
                .wait_timeout(timeout)
                .and_then(|status| status.ok_or(io::ErrorKind::TimedOut.into())),
            None => child.wait(),
        };
        // Whatever it started goes too. There may be nothing left to kill or to wait for.
        let _ = (killpg(group(&child), Signal::SIGKILL), child.wait());
        match status? {
            status if self.meter.is_some() && status.success() => {
                let (status, usage) = serde_json::from_slice(&fs::read(report)?)?;
                Ok((ExitStatus::from_raw(status), Some(usage)))
            }
            status => Ok((status, None)),
        }
    }
}
