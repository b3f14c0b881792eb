//! What `owlplan run` prints in the end.

use std::{fs::File, io, path::Path, time::Instant};

use itertools::Itertools;
use owlplan_system::{
    files,
    monitor::{count, duration},
    usage::Usage,
};
use serde_json::{Value, json};

use super::outcomes::Outcomes;
use crate::{
    Error,
    answering::batch::{Answered, Answers},
    cli::{
        Status,
        args::usage_error,
        table::{figure, table, yes_no},
        terminal::{Terminal, plain},
    },
    compiled::CONSISTENCY,
    data::losses::Tally,
    knowledge::Checked,
    results::{SHOWN_TRIPLES, Violation},
};

/// How many violations of one axiom are printed.
const SHOWN: usize = 5;

#[derive(Clone, Copy)]
pub struct Summary<'a> {
    pub start: Instant,
    /// Where the answers go.
    pub out: &'a Path,
    /// Whether they then go on to standard output, in the place of the summary.
    pub is_printed: bool,
    pub terminal: &'a Terminal,
}

impl Summary<'_> {
    /// `is_checked` says whether a consistency check has run that uses all of the ontology and the data.
    pub fn of_queries(
        self,
        answers: Checked<Answers>,
        tally: &Tally,
        is_checked: bool,
    ) -> Result<Status, Error> {
        match answers {
            Ok(answers) => {
                let json = json!({ "triples": tally.triples, "skipped": tally.skipped, "consistency_complete": is_checked });
                self.answered(&answers, json, &count(tally.triples, "triple"))
            }
            Err(violations) => inconsistent(&violations, self.terminal),
        }
    }

    pub fn of_programs(self, answers: &Answers, facts: u64) -> Result<Status, Error> {
        self.answered(answers, json!({ "facts": facts }), &count(facts, "fact"))
    }

    /// Exits if the answers to several queries would run together.
    pub fn require_room_for<'n>(self, names: impl Iterator<Item = &'n String>) {
        if self.is_printed && names.filter(|name| *name != CONSISTENCY).count() > 1 {
            usage_error("--out - takes one query");
        }
    }

    fn answered(self, answers: &Answers, mut json: Value, read: &str) -> Result<Status, Error> {
        let (outcomes, seconds) = (Outcomes(answers), self.start.elapsed().as_secs_f64());
        let status = outcomes.report(self.terminal);
        if self.is_printed {
            for Answered { file, .. } in answers.iter().flat_map(|(_, it)| it) {
                let mut file = File::open(file).map_err(files::failed(file))?;
                self.terminal.print_raw(|out| io::copy(&mut file, out).map(drop))?;
            }
            return Ok(status);
        }
        json["queries"] = outcomes.json(Answered::clone).into();
        (json["seconds"], json["owlplan"]) = (json!(seconds), json!(Usage::own()));
        self.terminal.summary(json, || {
            let rows = outcomes.rows(|answered| {
                let always = [
                    answered.answers.to_string(),
                    answered.undecided.flatten().map_or_else(
                        || yes_no(answered.complete),
                        |it| format!("no, {it} undecided"),
                    ),
                    duration(answered.seconds),
                ];
                let peak = answered.engine.map(|usage| figure(Some(usage.peak_mb), 0) + " MB");
                always
                    .into_iter()
                    .chain(answered.facts.map(|it| it.to_string()))
                    .chain(peak)
                    .collect()
            });
            // Not every engine tells its facts and its peak.
            let header = ["query", ">answers", "complete", ">time", ">facts", ">engine peak"];
            let columns = rows.iter().map(Vec::len).max().unwrap_or(header.len());
            // Spark may have left them in a folder of its own.
            let first = answers.iter().flat_map(|(_, it)| it).next();
            let folder = first.and_then(|it| it.file.parent()).unwrap_or(self.out);
            let closing = format!(
                "Read {read}, and wrote the answers to {} in {seconds:.2} s.\n",
                folder.display()
            );
            table(&header[..columns], rows) + &plain(&closing)
        })?;
        Ok(status)
    }
}

/// Tells what the data violates of an ontology.
pub fn inconsistent(violations: &[Violation], terminal: &Terminal) -> Result<Status, Error> {
    let hint =
        "  hint: `owlplan why --ontology FILE`, with the same data and options, gives the proofs";
    violated("the knowledge base is inconsistent", Some(hint), violations, terminal)
}

/// Tells `what` is wrong, and lists the violations.
pub fn violated(
    what: &str,
    hint: Option<&str>,
    violations: &[Violation],
    terminal: &Terminal,
) -> Result<Status, Error> {
    let mut lines = vec![what.to_owned()];
    for same in violations.chunk_by(|a, b| a.axiom == b.axiom) {
        lines.push(format!("  violated: {}", same[0].axiom));
        for Violation { individuals, triples, .. } in same.iter().take(SHOWN) {
            lines.extend(
                (!individuals.is_empty()).then(|| format!("    by {}", individuals.join(", "))),
            );
            lines.extend(
                triples.iter().take(SHOWN_TRIPLES).map(|it| format!("      {} .", it.join(" "))),
            );
            if let more @ 1.. = triples.len().saturating_sub(SHOWN_TRIPLES) {
                lines.push(format!("      and {}", count(more, "more triple")));
            }
        }
        if same.len() > SHOWN {
            lines.push(format!("    and {} more times; --json lists all", same.len() - SHOWN));
        }
    }
    terminal.error(&lines.iter().map(String::as_str).chain(hint).join("\n"));
    let json = json!({ "violations": violations });
    terminal.summary(json, String::new).map(|()| Status::Inconsistent)
}
