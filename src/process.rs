//! Runs a child process to its end, and says how it failed.

use std::{
    ffi::OsString,
    fs, io,
    os::unix::process::ExitStatusExt,
    path::Path,
    process::{Command, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use nix::sys::signal::{Signal, killpg};

use crate::{
    cleanup::{Cleanup, group},
    usage::{MEASURE, Usage},
};

/// A command to run to its end, with no input, and with its output in files.
pub(crate) struct Launch<'a> {
    pub program: &'a Path,
    pub arguments: Vec<OsString>,
    pub environment: &'a [(&'a str, &'a str)],
    /// The `owlplan` binary, to measure it with.
    pub meter: Option<&'a Path>,
    pub timeout: Option<Duration>,
    /// Where `stdout` and `stderr` go.
    pub folder: &'a Path,
}

impl Launch<'_> {
    /// Fails unless it exits with status 0. The message then ends in the last lines that it printed.
    pub fn run(&self) -> Result<Option<Usage>, String> {
        let (status, usage) = self.wait().map_err(|error| match error.kind() {
            io::ErrorKind::TimedOut => "timed out".to_owned(),
            _ => format!("could not run {}: {error}", self.program.display()),
        })?;
        let name = self.program.file_name().unwrap_or_default().to_string_lossy();
        match (status.code(), status.signal().and_then(|signal| Signal::try_from(signal).ok())) {
            (Some(0), _) => Ok(usage),
            (Some(code), _) => Err(format!("{name} exited with status {code}{}", self.complaint())),
            (_, Some(Signal::SIGKILL)) => {
                Err(format!("{name} was killed, perhaps for lack of memory{}", self.complaint()))
            }
            (_, signal) => Err(format!(
                "{name} crashed with {}{}",
                signal.map_or("a signal", Signal::as_str),
                self.complaint()
            )),
        }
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
        let deadline = self.timeout.map(|timeout| Instant::now() + timeout);
        let status = loop {
            match deadline {
                None => break child.wait(),
                Some(deadline) if Instant::now() > deadline => {
                    break Err(io::ErrorKind::TimedOut.into());
                }
                Some(_) if let Some(status) = child.try_wait().transpose() => break status,
                Some(_) => std::thread::sleep(Duration::from_millis(5)),
            }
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
