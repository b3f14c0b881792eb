//! Child processes and temporary files that do not outlive this process, and what a child used.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs, io,
    os::unix::process::{CommandExt, ExitStatusExt},
    path::{Path, PathBuf},
    process::{self, Command, ExitStatus, Stdio},
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use nix::{
    sys::{
        resource::{UsageWho, getrusage},
        signal::{Signal, killpg},
        time::TimeValLike,
    },
    unistd::Pid,
};
use serde::{Deserialize, Serialize};

enum Leftover {
    Path(PathBuf),
    Group(Pid),
}

static LEFTOVERS: Mutex<BTreeMap<u64, Leftover>> = Mutex::new(BTreeMap::new());

fn leftovers() -> MutexGuard<'static, BTreeMap<u64, Leftover>> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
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
pub(crate) struct Cleanup(u64);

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

/// Has the kernel kill the child if we are killed before we can.
fn tie_to_parent(command: &mut Command) -> &mut Command {
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code)]
    // SAFETY: the closure makes one system call and allocates nothing.
    unsafe {
        command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?));
    }
    command
}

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
        command
            .args(&self.arguments)
            .envs(self.environment.iter().copied())
            .stdin(Stdio::null())
            .process_group(0);
        command
            .stdout(fs::File::create(self.folder.join("stdout"))?)
            .stderr(fs::File::create(self.folder.join("stderr"))?);
        let group = |child: &process::Child| Pid::from_raw(child.id() as i32);
        let (mut child, _cleanup) = Cleanup::new(
            || tie_to_parent(&mut command).spawn(),
            |child| Leftover::Group(group(child)),
        )?;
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
