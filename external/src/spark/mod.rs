//! Apache Spark as an engine: finds it, and submits the job.

mod convert;
mod finished;
mod fitness;
mod job;
mod location;

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use owlplan_input::{Diagnostic, RdfFiles};
use owlplan_system::{
    memory::Size,
    monitor::{Measure, Monitor},
    process::Launch,
};

use self::{
    finished::Summary,
    location::{Handover, local},
};

pub use self::{
    finished::{Finished, Met},
    job::{FOLDER, Job, Query, Role, remove_job},
    location::is_remote,
};

/// On less data than this, most of a local run goes into starting its JVMs.
const SHORT_RUN_BYTES: u64 = 4 << 30;
/// Their options then: no optimising compiler, no collections while classes are loaded, and no
/// verification of Spark's own classes. A JVM that lacks one of these passes over it.
const SHORT_RUN: (&str, &str) = (
    "JAVA_TOOL_OPTIONS",
    "-XX:+IgnoreUnrecognizedVMOptions -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m \
    -XX:+UseParallelGC -XX:MetaspaceSize=256m -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote",
);

/// Where and how the job is submitted.
pub struct Cluster {
    submit: PathBuf,
    /// The URL of the cluster.
    pub master: String,
    /// Further arguments of `spark-submit`.
    pub options: Vec<OsString>,
    /// A folder that the driver and all the executors can write to.
    pub work: Option<String>,
    /// Whether the answers stay as Spark wrote them.
    pub partitioned: bool,
    /// Whether consistency is checked.
    pub checks: bool,
    /// The `owlplan` binary, which the driver asks about values.
    pub oracle: Option<PathBuf>,
    /// What this machine may use.
    memory: Size,
}

impl Cluster {
    /// Finds `spark-submit` and Java. The cluster is this machine until `master` is set.
    pub fn find(memory: Size) -> Result<Self, Diagnostic> {
        let find = |home: &str, program: &str| {
            let installed = std::env::var_os(home)
                .and_then(|home| which::which(Path::new(&home).join("bin").join(program)).ok());
            installed.or_else(|| which::which(program).ok())
        };
        let submit = find("SPARK_HOME", "spark-submit").ok_or_else(|| {
            Diagnostic::new("spark-submit", "Spark was not found")
                .hint("install it with `pip install pyspark`, or set SPARK_HOME")
        })?;
        find("JAVA_HOME", "java").ok_or_else(|| {
            Diagnostic::new("java", "Spark needs Java 17 or later, which was not found")
                .hint("install it, as with `apt install openjdk-17-jre-headless`, or set JAVA_HOME")
        })?;
        Ok(Self {
            submit,
            master: "local[*]".into(),
            options: Vec::new(),
            work: None,
            partitioned: false,
            checks: true,
            oracle: None,
            memory,
        })
    }
}

/// The folders of one run.
#[derive(Clone, Copy)]
pub struct Folders<'a> {
    /// For the job, converted data and the fetched answers. It must outlive the [`Finished`] job.
    pub scratch: &'a Path,
    /// For partitioned answers.
    pub out: &'a Path,
}

impl Cluster {
    /// Runs a job on some data, to its end.
    pub fn submit(
        &self,
        job: &Job<'_>,
        data: RdfFiles<'_>,
        folders: Folders<'_>,
        monitor: &dyn Monitor,
    ) -> Result<Finished, Diagnostic> {
        let fetched = folders.scratch.join("fetched");
        job.write(folders.scratch)?;
        let mut arguments = self.spark_arguments();
        arguments.push(folders.scratch.join("driver.py").into());
        let handover =
            Handover::of(data, self.is_local(), self.work.as_deref(), folders.scratch, monitor)?;
        arguments.extend(self.driver_arguments(data, folders, &fetched)?);
        arguments.extend(handover.arguments);
        // pip's `spark-submit` finds Spark through the Python beside it.
        let python = self.submit.with_file_name("python3");
        let needs_python = python.exists() && std::env::var_os("PYSPARK_PYTHON").is_none();
        let python = python.to_str().filter(|_| needs_python).map(|path| ("PYSPARK_PYTHON", path));
        let is_short = handover.bytes.is_some_and(|bytes| bytes < SHORT_RUN_BYTES);
        let java = Some(SHORT_RUN).filter(|(name, _)| is_short && std::env::var_os(name).is_none());
        let environment =
            std::iter::once(("SPARK_LOCAL_IP", "127.0.0.1")).chain(python).chain(java);
        let progress = monitor.start("running on Spark", None, Measure::Items);
        let launch = Launch {
            program: &self.submit,
            arguments,
            environment: &environment.filter(|_| self.is_local()).collect::<Vec<_>>(),
            meter: None,
            timeout: None,
            folder: folders.scratch,
        };
        let status = launch.run();
        drop(progress);
        // The driver's own failures are in its summary. Without one, Spark failed.
        let mut summary = Summary::read(&fetched).ok_or_else(|| match status {
            Err(failure) => Diagnostic::new("Spark", failure),
            Ok(_) => Diagnostic::new(
                "Spark",
                "the job left no summary; its driver must run here, in client mode",
            ),
        })?;
        summary.met.invalid += handover.skipped;
        let checks = job.queries.iter().filter(|query| query.role != Role::Query);
        let checks = checks.map(|query| query.plan.name.clone()).collect();
        summary.finish(fetched, self.partitioned.then_some(checks), data, monitor)
    }

    fn is_local(&self) -> bool {
        self.given_master().starts_with("local")
    }

    fn spark_arguments(&self) -> Vec<OsString> {
        const LOCAL: [&str; 4] = [
            "spark.driver.host=127.0.0.1",
            "spark.driver.bindAddress=127.0.0.1",
            "spark.ui.enabled=false",
            // Each join and each DISTINCT clears a page, however few its rows are.
            "spark.buffer.pageSize=2m",
        ];
        // In local mode the driver is the executor, and its default of 1 GB holds little.
        let megabytes = format!("{}m", (self.memory.0 >> 21).max(1024));
        let settings = LOCAL.into_iter().filter(|_| self.is_local());
        let ours = ["--master", &self.master, "--deploy-mode", "client"]
            .into_iter()
            .chain(settings.flat_map(|it| ["--conf", it]));
        let is_alone = self.is_local() && !self.given_master().starts_with("local-cluster");
        let memory = ["--driver-memory", &megabytes].into_iter().filter(|_| is_alone);
        let ours: Vec<_> = ours.chain(memory).map(OsString::from).collect();
        [&ours[..], &self.options[..]].concat()
    }

    fn driver_arguments(
        &self,
        data: RdfFiles<'_>,
        Folders { scratch, out }: Folders<'_>,
        fetched: &Path,
    ) -> Result<Vec<OsString>, Diagnostic> {
        let shared_or =
            |folder| self.work.as_ref().map_or_else(|| local(folder), |it| Ok(it.into()));
        let out = if self.partitioned { shared_or(out)? } else { local(scratch)? };
        let mut arguments = vec!["--out".into(), out, "--work".into(), shared_or(scratch)?];
        arguments.extend(["--fetch".into(), fetched.into()]);
        // Rows take several times their text while they are sorted here.
        arguments.extend(["--fetch-limit".into(), (self.memory.0 / 2).to_string().into()]);
        arguments.extend(self.oracle.iter().flat_map(|path| ["--owlplan".into(), path.into()]));
        let flags = [
            ("--assume-consistent", !self.checks),
            ("--partitioned", self.partitioned),
            ("--skip-invalid", data.skip_invalid),
            ("--shared-blank-nodes", data.shared_blank_nodes),
        ];
        arguments
            .extend(flags.into_iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| flag.into()));
        Ok(arguments)
    }
}
