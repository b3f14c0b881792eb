//! Amounts of memory: as users write them, as the machine has them, and as this process uses them.

use std::{fmt, fs, path::Path, process::Command, str::FromStr, sync::LazyLock};

use nix::unistd::{SysconfVar, sysconf};

/// The units of a size. Each is 1024 times the one before, and the first is 1024 bytes.
const UNITS: [char; 4] = ['K', 'M', 'G', 'T'];

/// A number of bytes, written as `600M` or `8G`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl Size {
    /// What a command may use if it is not told: half of the machine's or the container's memory.
    pub fn default_limit() -> Self {
        const IF_UNKNOWN: u64 = 4 << 30;
        static PHYSICAL: LazyLock<Option<u64>> =
            LazyLock::new(|| of_linux().or_else(|| of_sysctl("/usr/sbin/sysctl")));
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let available =
            PHYSICAL.into_iter().chain(container_limit(Path::new("/sys/fs/cgroup"), &groups)).min();
        Self(available.unwrap_or(IF_UNKNOWN) / 2)
    }

    /// The number of bytes, or the most that can be addressed.
    pub fn bytes(self) -> usize {
        self.0.try_into().unwrap_or(usize::MAX)
    }
}

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_uppercase();
        let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
        let (number, scale) = match UNITS.iter().position(|&unit| text.ends_with(unit)) {
            Some(at) => (&text[..text.len() - 1], 1u64 << (10 * (at + 1))),
            None => (text, 1),
        };
        match number.trim_end().parse::<f64>() {
            Ok(number) if number >= 0.0 && number.is_finite() => {
                Ok(Self((number * scale as f64) as u64))
            }
            _ => Err("expected a size such as 600M or 8G"),
        }
    }
}

/// Rounds up to a tenth of the unit, so that what is shown as needed is enough.
impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.checked_ilog(1024).unwrap_or(0) as usize).min(UNITS.len());
        let tenths = (self.0 as f64 * 10.0 / (1u64 << (10 * power)) as f64).ceil();
        match power {
            0 => write!(f, "{}B", self.0),
            _ => write!(f, "{}{}", tenths / 10.0, UNITS[power - 1]),
        }
    }
}

/// The memory that this process has in RAM.
#[derive(Clone, Copy, Debug)]
pub struct Resident {
    /// All of it, in bytes.
    pub total: u64,
    /// The part that belongs to mapped files, and can be read again.
    pub mapped: u64,
}

impl Resident {
    /// The present figures, where the system tells them, as Linux does.
    pub fn now() -> Option<Self> {
        let (text, page) = (fs::read_to_string("/proc/self/statm").ok()?, page_size()?);
        let mut pages = text.split(' ').skip(1).map(|field| field.parse::<u64>().ok());
        Some(Self { total: pages.next()?? * page, mapped: pages.next()?? * page })
    }
}

fn page_size() -> Option<u64> {
    sysconf(SysconfVar::PAGE_SIZE).ok()??.try_into().ok()
}

/// The machine's memory, as macOS tells it.
fn of_sysctl(program: &str) -> Option<u64> {
    let output = Command::new(program).args(["-n", "hw.memsize"]).output().ok()?;
    str::from_utf8(&output.stdout).ok()?.trim().parse().ok()
}

fn of_linux() -> Option<u64> {
    let text = fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = text.strip_prefix("MemTotal:")?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

/// The least limit of a process's control `groups` and of those above them, in either version.
fn container_limit(root: &Path, groups: &str) -> Option<u64> {
    let limits = |controller: &str, file: &str| {
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|it| it == controller).then_some(path)
        });
        let files = Path::new(own.unwrap_or_default())
            .ancestors()
            .map(|it| root.join(controller).join(it).join(file));
        files.filter_map(|it| fs::read_to_string(it).ok()?.trim().parse::<u64>().ok()).min()
    };
    limits("", "memory.max").into_iter().chain(limits("memory", "memory.limit_in_bytes")).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for (text, bytes) in
            [("600M", 600 << 20), ("8g", 8 << 30), ("1.5 GiB", 3 << 29), ("2kB", 2048), ("0", 0)]
        {
            assert_eq!(text.parse(), Ok(Size(bytes)), "{text}");
        }
        for wrong in ["", "G", "-1M", "infG", "8 cows"] {
            assert!(wrong.parse::<Size>().is_err(), "{wrong}");
        }
    }

    #[test]
    fn the_least_limit_of_the_nested_groups_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/jobs/memory.limit_in_bytes", "3000"),
            ("memory/jobs/7/memory.limit_in_bytes", "5000"),
            ("user/memory.max", "2000"),
            ("user/shell/memory.max", "max"),
        ] {
            crate::files::write(&root.path().join(file), format!("{limit}\n")).unwrap();
        }
        let limits = ["5:cpu:/other\n4:blkio,memory:/jobs/7\n0::/\n", "0::/user/shell\n"];
        assert_eq!(limits.map(|it| container_limit(root.path(), it)), [Some(3000), Some(2000)]);
    }

    #[test]
    fn sysctl_is_asked_where_there_is_no_proc() {
        let folder = tempfile::tempdir().unwrap();
        let script = "printf '#!/bin/sh\\n[ \"$*\" = \"-n hw.memsize\" ] && echo 17179869184' > sysctl; chmod +x sysctl";
        Command::new("sh").args(["-c", script]).current_dir(&folder).status().unwrap();
        assert_eq!(of_sysctl(folder.path().join("sysctl").to_str().unwrap()), Some(16 << 30));
    }

    #[test]
    fn a_size_that_is_shown_is_enough() {
        assert_eq!(Size(600 << 20).to_string(), "600M");
        for bytes in [0, 17, 1025, 1_234_567, 9_876_543_210] {
            assert!(Size(bytes).to_string().parse::<Size>().unwrap() >= Size(bytes));
        }
    }
}
