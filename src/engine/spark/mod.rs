//! Apache Spark as an engine: finds it, and submits the job.

mod finished;
mod job;
mod location;

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

pub(crate) use self::job::remove_job;
use self::{
    finished::{Finished, Summary},
    location::{local, location},
};
pub use self::{
    job::{FOLDER, write_job},
    location::is_remote,
};
use crate::{
    Error,
    export::{Data, Exported},
    process::Launch,
    reporter::{Measure, Reporter},
    store::{Manifest, Saved},
};

/// Where and how the job is submitted.
pub struct Cluster {
    submit: PathBuf,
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
    pub fn find() -> Result<Self, Error> {
        let find = |home: &str, program: &str| {
            let installed = std::env::var_os(home)
                .and_then(|home| which::which(Path::new(&home).join("bin").join(program)).ok());
            installed.or_else(|| which::which(program).ok())
        };
        let submit = find("SPARK_HOME", "spark-submit").ok_or_else(|| {
            Error::new("spark-submit", "Spark was not found")
                .hint("install it with `pip install pyspark`, or set SPARK_HOME")
        })?;
        find("JAVA_HOME", "java").ok_or_else(|| {
            Error::new("java", "Spark needs Java 17 or later, which was not found")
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

pub(crate) fn submit(
    cluster: &Cluster,
    manifest: &Manifest,
    plans: &[&Saved],
    data: Data<'_>,
    (scratch, folder): (&Path, &Path),
    reporter: &dyn Reporter,
) -> Result<(Finished, Exported), Error> {
    write_job(scratch, manifest, plans)?;
    let is_local = cluster.master.starts_with("local");
    let mut arguments: Vec<OsString> = vec!["--master".into(), (&cluster.master).into()];
    if is_local {
        let settings = [
            "spark.driver.host=127.0.0.1",
            "spark.driver.bindAddress=127.0.0.1",
            "spark.ui.enabled=false",
        ];
        arguments
            .extend(settings.into_iter().flat_map(|setting| ["--conf".into(), setting.into()]));
    }
    arguments.extend(cluster.options.iter().cloned().chain([scratch.join("driver.py").into()]));
    let out = match &cluster.work {
        Some(work) => work.into(),
        None => local(if cluster.partitioned { folder } else { scratch })?,
    };
    let fetched = scratch.join("fetched");
    let work = cluster.work.as_ref().map_or(local(scratch), |work| Ok(work.into()))?;
    arguments.extend([
        "--out".into(),
        out,
        "--work".into(),
        work,
        "--fetch".into(),
        fetched.clone().into(),
    ]);
    arguments.extend(
        [(cluster.partitioned, "--partitioned"), (data.skip_invalid, "--skip-invalid")]
            .into_iter()
            .filter(|(on, _)| *on)
            .map(|(_, flag)| flag.into()),
    );
    arguments.push("--data".into());
    for (number, source) in data.sources.iter().enumerate() {
        arguments.push(location(
            source,
            &scratch.join(format!("data-{number}.nt")),
            data.skip_invalid,
            reporter,
        )?);
    }
    // pip's `spark-submit` finds Spark through the Python beside it.
    let python = cluster.submit.with_file_name("python3");
    let python = python
        .to_str()
        .filter(|_| is_local && python.exists() && std::env::var_os("PYSPARK_PYTHON").is_none());
    let environment: Vec<_> = is_local
        .then_some(("SPARK_LOCAL_IP", "127.0.0.1"))
        .into_iter()
        .chain(python.map(|python| ("PYSPARK_PYTHON", python)))
        .collect();
    let progress = reporter.start("running on Spark", None, Measure::Items);
    let status = Launch {
        program: &cluster.submit,
        arguments,
        environment: &environment,
        meter: None,
        timeout: None,
        folder: scratch,
    }
    .run();
    drop(progress);
    // The driver's own failures are in its summary. Without one, Spark failed.
    let summary = Summary::read(&fetched).ok_or_else(|| {
        Error::new(
            "Spark",
            status.err().unwrap_or_else(|| {
                "the job left no summary; its driver must run here, in client mode".into()
            }),
        )
    })?;

    summary.finish(fetched, cluster.partitioned, data, reporter)
}
