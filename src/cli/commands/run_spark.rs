//! `owlplan run --engine spark`, which hands the files themselves to the engine.

use std::path::Path;

use owlplan_datalog::Target;
use owlplan_engine::Database;
use owlplan_external::spark::{self, Cluster, Folders};
use owlplan_input::{RdfFiles, Source};
use owlplan_system::{files, monitor::Monitor};

use super::{
    inputs::{self, Scope},
    run_summary::Summary,
};
use crate::{
    Error,
    answering::{
        batch::Destination,
        spark::{Programs, findings},
    },
    cli::{Status, args::Run},
    compiled::{CONSISTENCY, CompiledQuery},
    data::Data,
    knowledge::{Options, Workload, find_check},
    planning::{self, Sample, Subject},
    results::{self, Violation},
};

pub fn run(
    workload: Workload,
    data: &Data,
    args: &Run,
    summary: Summary<'_>,
) -> Result<Status, Error> {
    let (terminal, cluster, mut sources) =
        (summary.terminal, cluster(args)?, data.files().sources.to_vec());
    cluster.check(terminal)?;
    let scope = Scope::inside(&args.out, args.data.memory)?;
    let Options { settings, limits, scratch, .. } =
        &scope.options(inputs::run_settings(args, Target::Spark), None);
    let (mut entries, ontology) = match workload {
        Workload::Compiled(entries, ontology) => (entries, *ontology),
        Workload::ToPlan { ontology, queries, mut sample } => {
            if matches!(sample, Sample::None) && !sources.iter().any(spark::is_remote) {
                copy_pipes(&mut sources, scratch)?;
                sample = Sample::Data(sources.clone());
            }
            planning::plan(&Subject::Queries { ontology, queries }, &sample, settings, terminal)?
                .into_queries()
        }
    };
    sources.retain(|source| !ontology.digests.has_file(source));
    let sources = &crate::data::sources::as_rdf(&sources, terminal)?;
    let (mut check, mut programs) =
        (find_check(&entries, &ontology, args.assume_consistent)?, Programs::new(&ontology));
    entries.retain(|(name, _)| name != CONSISTENCY);
    check.iter_mut().try_for_each(|check| programs.add(check, false))?;
    for (name, entry) in &mut entries {
        match entry
            .as_mut()
            .map(|it| programs.add(it, cluster.partitioned).map(|()| it.results.has_modifiers()))
        {
            Ok(Err(refusal)) => *entry = Err(refusal),
            Ok(Ok(true)) if cluster.partitioned => terminal.warn(Error::new(
                name,
                "ORDER BY, LIMIT and OFFSET are not applied to partitioned answers",
            )),
            _ => {}
        }
    }

    let folders = Folders { scratch, out: &args.out };
    let finished =
        cluster.submit(&programs.job(), RdfFiles { sources, ..data.files() }, folders, terminal)?;
    let findings = findings(&finished, &ontology, &scope.workspace, terminal)?;
    findings.report(&ontology.vocabulary, settings.strict, terminal)?;
    findings.fit_all(&mut entries, settings.strict, terminal);
    check.iter_mut().try_for_each(|check| findings.fit(check, settings.strict, terminal))?;
    let database = &Database::empty_in(scope.workspace.clone());
    let rows =
        |query: &CompiledQuery| query.answers(&finished, database, &limits.start()).map(|it| it.0);
    let mut violations = Violation::of_clashes(finished.met.clashes.clone());
    if violations.is_empty() {
        let ranges = programs.ranges().filter(|it| finished.has_run(&it.plan));
        ranges.iter().try_for_each(|it| results::warn_of_ranges(rows(it)?, terminal))?;
        violations = check
            .map_or(Ok(violations), |it| Ok::<_, Error>(results::violations([rows(&it)?])?))?;
    }
    let destination = Destination { folder: &args.out, format: args.format, has_undecided: false };
    let answers = violations.is_empty().then(|| {
        destination.answer_all(entries, &finished, &|_| database.clone(), limits, terminal)
    });
    let is_checked =
        !args.assume_consistent && ontology.is_complete() && findings.tally.is_complete();
    summary.of_queries(answers.ok_or(violations), &findings.tally, is_checked)
}

fn cluster(args @ Run { spark: options, .. }: &Run) -> Result<Cluster, Error> {
    let mut cluster = Cluster::find(args.data.memory.limit())?;
    cluster.master = options.master.clone().unwrap_or(cluster.master);
    cluster.options.clone_from(&options.options);
    cluster.work.clone_from(&options.spark_dir);
    cluster.partitioned = options.partitioned;
    cluster.checks = !args.assume_consistent;
    cluster.oracle = crate::cli::executable().ok();
    Ok(cluster)
}

/// The data is read as the sample and then by Spark, and a pipe can be read only once.
fn copy_pipes(sources: &mut [Source], folder: &Path) -> Result<(), Error> {
    for (number, source) in sources.iter_mut().enumerate().filter(|(_, source)| source.is_pipe()) {
        let (copy, mut pipe) = (folder.join(number.to_string()), source.open_raw()?);
        files::write_with(&copy, |out| std::io::copy(&mut pipe, out).map(drop))?;
        *source = source.copied_to(copy);
    }
    Ok(())
}
