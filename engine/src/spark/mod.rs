//! Apache Spark as an engine: finds it, and submits the job.

mod finished;
mod job;
mod location;

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use owlplan_input::Diagnostic;
use owlplan_system::{
    monitor::{Measure, Monitor, RdfFiles},
    process::Launch,
};

use self::{
    finished::Summary,
    location::{local, location},
};
pub use self::{
    finished::{Counts, Finished},
    job::{FOLDER, Job, Query, remove_job},
    location::is_remote,
};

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
}

impl Cluster {
    /// Finds `spark-submit` and Java. The cluster is this machine until `master` is set.
    pub fn find() -> Result<Self, Diagnostic> {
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
        arguments.extend(self.driver_arguments(data, folders, &fetched, monitor)?);
        // pip's `spark-submit` finds Spark through the Python beside it.
        let python = self.submit.with_file_name("python3");
        let needs_python = python.exists() && std::env::var_os("PYSPARK_PYTHON").is_none();
        let python = python.to_str().filter(|_| needs_python).map(|path| ("PYSPARK_PYTHON", path));
        let environment = std::iter::once(("SPARK_LOCAL_IP", "127.0.0.1")).chain(python);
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
        let summary = Summary::read(&fetched).ok_or_else(|| match status {
            Err(failure) => Diagnostic::new("Spark", failure),
            Ok(_) => Diagnostic::new(
                "Spark",
                "the job left no summary; its driver must run here, in client mode",
            ),
        })?;
        let checks = job.queries.iter().filter(|query| query.is_check);
        let checks = checks.map(|query| query.plan.name.clone()).collect();
        summary.finish(fetched, self.partitioned.then_some(checks), data, monitor)
    }

    fn is_local(&self) -> bool {
        self.master.starts_with("local")
    }

    fn spark_arguments(&self) -> Vec<OsString> {
        const ON_LOOPBACK: [&str; 3] = [
            "spark.driver.host=127.0.0.1",
            "spark.driver.bindAddress=127.0.0.1",
            "spark.ui.enabled=false",
        ];
        let settings = ON_LOOPBACK.into_iter().filter(|_| self.is_local());
        let ours =
            ["--master", &self.master].into_iter().chain(settings.flat_map(|it| ["--conf", it]));
        ours.map(OsString::from).chain(self.options.iter().cloned()).collect()
    }

    fn driver_arguments(
        &self,
        data: RdfFiles<'_>,
        Folders { scratch, out }: Folders<'_>,
        fetched: &Path,
        monitor: &dyn Monitor,
    ) -> Result<Vec<OsString>, Diagnostic> {
        let shared_or =
            |folder| self.work.as_ref().map_or_else(|| local(folder), |it| Ok(it.into()));
        let out = shared_or(if self.partitioned { out } else { scratch })?;
        let mut arguments = vec!["--out".into(), out, "--work".into(), shared_or(scratch)?];
        arguments.extend(["--fetch".into(), fetched.into()]);
        let flags = [
            ("--partitioned", self.partitioned),
            ("--skip-invalid", data.skip_invalid),
            ("--shared-blank-nodes", data.shared_blank_nodes),
        ];
        arguments
            .extend(flags.into_iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| flag.into()));
        arguments.push("--data".into());
        for (number, source) in data.sources.iter().enumerate() {
            let copy = scratch.join(format!("data-{number}.nt"));
            arguments.push(location(source, &copy, data, monitor)?);
        }
        Ok(arguments)
    }
}
