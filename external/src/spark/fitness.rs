//! Finds out, before a job is submitted, whether it could run at all.

use std::{fs, path::Path, process::Command};

use owlplan_input::Diagnostic;
use owlplan_system::monitor::Monitor;

use super::Cluster;

const OLDEST: u32 = 4;

impl Cluster {
    /// Refuses a Spark, a mode or a folder that the job cannot work with.
    pub fn check(&self, monitor: &dyn Monitor) -> Result<(), Diagnostic> {
        if self.option("--deploy-mode", "spark.submit.deployMode").is_some_and(|it| it != "client")
        {
            let hint =
                "leave --deploy-mode out, or write a job that stands alone with --target spark";
            return Err(Diagnostic::new("Spark", "the job's driver must run here, in client mode")
                .hint(hint));
        }
        if let Some(version) = version(&self.submit).filter(|it| major(it) < Some(OLDEST)) {
            let message =
                format!("this is Spark {version}, and the job needs Spark {OLDEST} or later");
            return Err(Diagnostic::new(self.submit.display(), message)
                .hint("`pip install -U pyspark`, or set SPARK_HOME"));
        }
        if self.is_local()
            || self.work.as_deref().is_some_and(|it| it.starts_with("file:") || it.contains("://"))
        {
            return Ok(());
        }
        let doubt = Diagnostic::new("--spark-dir", "the workers need a folder that they share, and this machine's may not be one")
            .hint("give a URL such as hdfs:///tmp/owlplan, or file:///PATH for a folder that every worker has mounted");
        // A standalone cluster is often one machine, or has one file system.
        match self.given_master().starts_with("spark://") {
            true => monitor.warn(doubt),
            false => return Err(doubt),
        }
        Ok(())
    }

    /// The further options come later, and so they count.
    pub(super) fn given_master(&self) -> &str {
        self.option("--master", "").unwrap_or(&self.master)
    }

    /// The last value that the further options give a flag, or its setting.
    fn option(&self, flag: &str, setting: &str) -> Option<&str> {
        let options: Vec<_> = self.options.iter().filter_map(|it| it.to_str()).collect();
        (0..options.len()).rev().find_map(|at| {
            match options[at].trim_start_matches("--conf=").split_once('=') {
                Some((name, value)) => (name == flag || name == setting).then_some(value),
                None => options.get(at + 1).copied().filter(|_| options[at] == flag),
            }
        })
    }
}

fn major(version: &str) -> Option<u32> {
    version.split('.').next()?.parse().ok()
}

/// The name of its main jar tells, in a distribution and in pip's package. Asking takes a second or two.
fn version(submit: &Path) -> Option<String> {
    let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
    let home = submit.canonicalize().ok()?.parent()?.parent()?.to_owned();
    let of_pip = entries(&home.join("lib")).map(|it| it.path().join("site-packages/pyspark"));
    let mut jars =
        [home.clone()].into_iter().chain(of_pip).flat_map(|it| entries(&it.join("jars")));
    let named = jars.find_map(|jar| {
        Some(
            jar.file_name()
                .to_str()?
                .strip_prefix("spark-core_")?
                .split_once('-')?
                .1
                .strip_suffix(".jar")?
                .to_owned(),
        )
    });
    let asked = || {
        let banner =
            String::from_utf8(Command::new(submit).arg("--version").output().ok()?.stderr).ok()?;
        Some(banner.split_once("  version ")?.1.split_whitespace().next()?.to_owned())
    };
    named.or_else(asked).filter(|it| major(it).is_some())
}
