//! `owlplan run --engine spark`, which hands the files themselves to the engine.

use std::path::Path;

use owlplan_engine::spark::{self, Cluster, Folders};
use owlplan_input::Source;
use owlplan_system::{files, monitor::Monitor};

use super::{
    inputs::{self, RdfData, Room, Work, rdf_files},
    run_summary::Summary,
};
use crate::{
    Error,
    answering::{
        batch::{Destination, Outcome, Queries},
        results::{self, Violation},
        spark::{Programs, findings},
    },
    cli::{Status, args::Run},
    planning::{self, Sample},
};

pub fn run(work: Work, data: RdfData, args: &Run, summary: Summary<'_>) -> Result<Status, Error> {
    let RdfData::Files(mut sources, reading) = data else { unreachable!("a store is wrong usage") };
    let (terminal, cluster) = (summary.terminal, cluster(args)?);
    let room = Room::inside(&args.out, args.data.memory)?;
    let (workspace, scratch) = (&room.workspace, &*room.workspace.scratch);
    let (entries, manifest) = match work {
        Work::Saved(entries, manifest) => (entries, *manifest),
        Work::ToPlan(subject, mut sample) => {
            if matches!(sample, Sample::None) && !sources.iter().any(spark::is_remote) {
                copy_pipes(&mut sources, scratch)?;
                sample = Sample::Data(sources.clone());
            }
            let batch =
                planning::plan(&subject, &sample, &inputs::run_settings(args, None), terminal)?;
            (batch.entries, batch.manifest.expect("an ontology has a manifest"))
        }
    };
    sources.retain(|source| !manifest.provenance.has_file(source));
    let sources = crate::sources::as_rdf(&sources, terminal)?;
    let mut queries = Queries::new(entries, &manifest, args.assume_consistent)?;
    let mut programs = Programs::new(&manifest)?;
    queries.check.iter_mut().try_for_each(|check| programs.add(check, false))?;
    for (_, planned) in &mut queries.all {
        if let Ok(Err(refusal)) = planned.as_mut().map(|it| programs.add(it, cluster.partitioned)) {
            *planned = Err(refusal);
        }
    }
    for planned in
        queries.ready().iter().filter(|it| cluster.partitioned && it.results.has_modifiers())
    {
        let message = "ORDER BY, LIMIT and OFFSET are not applied to partitioned answers";
        terminal.warn(Error::new(&planned.saved.name, message));
    }

    let folders = Folders { scratch, out: &args.out };
    let finished =
        cluster.submit(&programs.job(), rdf_files(&sources, reading), folders, terminal)?;
    let (tally, evidence) = findings(&finished, &manifest, workspace, terminal)?;
    tally.report(reading.strict, terminal)?;
    queries.fit(&evidence, reading.strict, terminal)?;
    let checks = !args.assume_consistent;
    let outcome = if finished.met.clashes.is_empty() {
        if let Some(ranges) = programs.ranges().filter(|it| finished.has_run(&it.plan)) {
            results::warn_of_ranges(ranges.answers(&finished, workspace)?.0, terminal)?;
        }
        let destination = Destination { folder: &args.out, format: args.format };
        queries.answer(&finished, &tally, destination, workspace, terminal)?
    } else {
        Outcome::Inconsistent(Violation::of_clashes(finished.met.clashes.clone()))
    };
    summary.of_queries(outcome, &tally, checks && manifest.is_complete())
}

fn cluster(args @ Run { spark: options, .. }: &Run) -> Result<Cluster, Error> {
    let mut cluster = Cluster::find(args.data.memory.limit())?;
    cluster.master = options.master.clone().unwrap_or(cluster.master);
    cluster.options.clone_from(&options.options);
    cluster.work.clone_from(&options.spark_dir);
    cluster.partitioned = options.partitioned;
    cluster.checks = !args.assume_consistent;
    cluster.oracle = std::env::current_exe().ok();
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
