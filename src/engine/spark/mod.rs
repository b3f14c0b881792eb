//! Apache Spark as an engine: submits the job, and reads what it leaves.

mod job;

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs,
    io::{BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use owlplan_input::{Batch, Position, Source, Syntax};
use serde::Deserialize;

pub use self::job::write_job;
use super::{Evaluator, Rows};
use crate::{
    Error,
    export::{self, Data, Dictionary, Exported},
    files::{self, Pending},
    process::Launch,
    reporter::{self, Measure, Reporter, count},
    store::{CONSISTENCY, Manifest, Saved},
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

/// `summary.json`, which the driver writes last.
#[derive(Deserialize)]
struct Summary {
    triples: u64,
    invalid: u64,
    first_invalid: Option<Invalid>,
    same_as: u64,
    axioms: u64,
    programs: BTreeMap<String, Evaluated>,
}

#[derive(Deserialize)]
struct Invalid {
    file: String,
    line: Option<u64>,
    cause: String,
}

#[derive(Deserialize)]
struct Evaluated {
    #[serde(default)]
    answers: usize,
    #[serde(default)]
    seconds: f64,
    #[serde(default)]
    folder: PathBuf,
    error: Option<String>,
}

/// A job that has run.
pub(crate) struct Finished {
    programs: BTreeMap<String, Evaluated>,
    /// The local copy of the answers.
    fetched: PathBuf,
    partitioned: bool,
    dictionary: Dictionary,
}

/// Whether Spark reads a local file as we do. It goes by the name, knows fewer encodings, and
/// passes over names that start with `_` or `.`.
fn is_readable(source: &Source, path: &Path) -> Result<bool, Error> {
    let (name, mut raw) = (path.file_name().unwrap_or_default().to_string_lossy(), Vec::new());
    source.open_raw()?.take(4).read_to_end(&mut raw).map_err(|error| source.io(&error))?;
    let head = source.open()?.head;
    let as_named = match raw[..] {
        [0x1f, 0x8b, ..] => name.ends_with(".gz"),
        [b'B', b'Z', b'h', ..] => name.ends_with(".bz2"),
        _ => {
            head.starts_with(&raw)
                && !raw.contains(&0)
                && source.extension()
                    == path.extension().map(|e| e.to_string_lossy().to_lowercase())
        }
    };
    Ok(as_named
        && !name.starts_with(['_', '.'])
        && !name.contains(':')
        && Syntax::detect(&head, source.extension().as_deref()) == Syntax::NTriples)
}

/// The URL under which Spark reads a source. One that it cannot read is converted to `copy` first.
fn location(
    source: &Source,
    copy: &Path,
    skip_invalid: bool,
    reporter: &dyn Reporter,
) -> Result<OsString, Error> {
    match source.path() {
        Some(url) if is_remote(source) => return Ok(url.into()),
        Some(path) if !source.is_pipe() && is_readable(source, path)? => return local(path),
        _ => reporter.warn(source.error("this is converted here first, since Spark reads only .nt, .nt.gz and .nt.bz2 files in UTF-8")),
    }
    let (sources, mut file) = (std::slice::from_ref(source), Pending::create(copy)?);
    let lines = |batch: Batch| {
        batch
            .iter()
            .flat_map(|triple| [triple.subject, " ", triple.predicate, " ", triple.object, " .\n"])
            .collect::<String>()
    };
    reporter::scan(reporter, "converting", sources, skip_invalid, |scan| {
        scan.map_batches(sources, lines, |text| file.append(text.as_bytes()))
    })?;
    file.commit().and_then(|()| local(copy))
}

fn local(path: &Path) -> Result<OsString, Error> {
    let mut url = OsString::from("file:");
    url.push(std::path::absolute(path).map_err(files::failed(path))?);
    Ok(url)
}

/// Whether it is a URL, which only Spark can read.
pub fn is_remote(source: &Source) -> bool {
    source.size().is_none() && source.to_string().contains("://")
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
    let summary = fs::read(fetched.join("summary.json"))
        .ok()
        .and_then(|text| serde_json::from_slice::<Summary>(&text).ok());
    let summary = summary.ok_or_else(|| {
        Error::new(
            "Spark",
            status.err().unwrap_or_else(|| {
                "the job left no summary; its driver must run here, in client mode".into()
            }),
        )
    })?;
    if let Some(Invalid { file, line, cause }) = summary.first_invalid {
        let at = |message: String| Error::new(&file, message).at(line.map(Position::line));
        if !data.skip_invalid {
            return Err(at(cause).hint("--skip-invalid goes on past bad lines"));
        }
        reporter.warn(at(format!(
            "skipped {}, one of them here: {cause}",
            count(summary.invalid, "invalid statement")
        )));
    }
    export::report_same_as(summary.same_as, data.strict, reporter)?;
    export::report_axioms(summary.axioms, reporter);
    let exported = Exported {
        triples: summary.triples,
        skipped: summary.invalid,
        same_as: summary.same_as,
        facts: Vec::new(),
    };
    Ok((
        Finished {
            programs: summary.programs,
            fetched,
            partitioned: cluster.partitioned,
            dictionary: Dictionary::default(),
        },
        exported,
    ))
}

impl Evaluator for Finished {
    fn evaluate(&mut self, saved: &Saved) -> Result<Rows, String> {
        let Evaluated { answers, seconds, folder, error } =
            self.programs.remove(&saved.name).ok_or("Spark did not run it")?;
        let mut rows = Rows { seconds: Some(seconds), ..Rows::default() };
        match error {
            Some(error) => return Err(format!("Spark failed: {error}")),
            None if self.partitioned && saved.name != CONSISTENCY => {
                return Ok(Rows { count: answers, left_in: Some(folder), ..rows });
            }
            None => self.dictionary = Dictionary::default(),
        }
        let width = saved.plan.query.as_ref().map_or(0, |query| query.results.variables.len());
        let mut read = || {
            for entry in fs::read_dir(self.fetched.join("answers").join(&saved.name))? {
                let entry = entry?;
                if entry.file_name().as_encoded_bytes().starts_with(b"part-") {
                    for line in BufReader::new(fs::File::open(entry.path())?).lines() {
                        rows.numbers.extend(
                            line?.split('\t').take(width).map(|term| self.dictionary.number(term)),
                        );
                        rows.count += 1;
                    }
                }
            }
            Ok(())
        };
        read()
            .map_err(|error: std::io::Error| format!("Spark's answers cannot be read: {error}"))?;
        if rows.count == answers {
            Ok(rows)
        } else {
            Err(format!("Spark counted {answers} answers, but its files hold {}", rows.count))
        }
    }

    fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }
}
