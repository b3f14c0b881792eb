//! Runs the query of a request, within the server's limits.

use std::{
    io::{self, Write},
    sync::Arc,
    time::{Duration, Instant},
};

use hyper::{
    StatusCode,
    header::{self, HeaderName, HeaderValue},
};
use owlplan_engine::{Evaluation, Native};
use owlplan_finish::Answers;
use owlplan_input::Source;
use owlplan_store::Account;
use owlplan_system::resources::{Cancellation, Resources};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{
    current::{Current, Version},
    edits::Edits,
    media::{Accept, PROOFS, ProofFormat},
    metrics::Metrics,
    protocol::Reading,
    reply::{Refusal, Response},
    slots::Slots,
    stream::Sink,
};
use crate::{
    Error, Fault, KnowledgeBase,
    explain::{Analysis, PlanView, html},
    knowledge::{
        Given,
        cache::{Prepared, Thoroughness},
    },
    results,
    why::Inquiry,
};

/// The name of a query. As a path it is also its base, and shows nothing of this machine.
const NAME: &str = "/query";
const FACT: &str = "/fact";
pub const BUSY: &str = "too many queries are running; try again soon";
/// How long a query has to notice its time limit, before its client is answered without it.
const GRACE: Duration = Duration::from_secs(1);
const MAX_WARNINGS: usize = 5;
const MAX_WARNING_CHARACTERS: usize = 400;
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b',');

pub(super) struct Queries {
    pub current: Arc<Current>,
    pub edits: Edits,
    pub slots: Slots,
    pub memory: Account,
    pub time: Duration,
    pub strict: bool,
    pub metrics: Metrics,
}

/// What the work for one request has.
pub struct Task<'t> {
    pub queries: &'t Queries,
    pub base: &'t KnowledgeBase,
    version: &'t Version,
    pub resources: &'t Resources,
    pub sink: &'t mut Sink,
}

/// Stops a query when nobody waits for it any more.
struct Waiting(Cancellation);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Queries {
    /// As [`Self::run_anyway`], unless the knowledge base is inconsistent.
    pub async fn run(
        self: &Arc<Self>,
        work: impl FnOnce(Task<'_>) -> Result<(), Refusal> + Send + 'static,
    ) -> Result<Response, Refusal> {
        let checked = |task: Task<'_>| {
            task.version.consistent().map_err(Refusal::unavailable)?;
            work(task)
        };
        self.run_anyway(checked).await
    }

    /// Does `work` on threads of its own. If the client hangs up, this future is dropped.
    pub async fn run_anyway(
        self: &Arc<Self>,
        work: impl FnOnce(Task<'_>) -> Result<(), Refusal> + Send + 'static,
    ) -> Result<Response, Refusal> {
        let (waiting, queries) = (Waiting(Cancellation::default()), self.clone());
        let resources = Resources::new(self.memory.clone(), Some(self.time)).until(&waiting.0);
        let (mut sink, response) = Sink::new(self.time.max(GRACE));
        let has_started = self.slots.start(move || {
            let result = queries.current.get().map_err(Refusal::unavailable).and_then(|version| {
                work(Task {
                    queries: &queries,
                    base: &version.base,
                    version: &version,
                    resources: &resources,
                    sink: &mut sink,
                })
            });
            sink.finish(result.map_err(|it| it.naming_limit(queries.time)))
        });
        if !has_started {
            return Err(Refusal::unavailable(BUSY));
        }
        match tokio::time::timeout(self.time + GRACE, response).await {
            Ok(Ok(response)) => Ok(response),
            Ok(Err(_)) => Err(Refusal::failed(Error::new("query", "it met a fault in owlplan"))),
            Err(_) => {
                Err(Refusal::failed(Error::new("query", "timed out").because(Fault::TimedOut))
                    .naming_limit(self.time))
            }
        }
    }
}

impl Task<'_> {
    /// Sends the answers.
    pub fn answer(mut self, text: &str, reading: &Reading, accept: &Accept) -> Result<(), Refusal> {
        let start = Instant::now();
        let prepared = self.prepare(text, reading)?;
        let results = &prepared.query.results;
        let written = if results.graph {
            let (content_type, format) = accept.choose_for_triples()?;
            let (answers, _) = self.evaluate(&prepared, content_type)?;
            results::write_triples(answers, results, format, self.sink)
        } else {
            let (content_type, format) = accept.choose_for_rows()?;
            let (answers, _) = self.evaluate(&prepared, content_type)?;
            results::write(answers, results, format, self.sink)
        };
        self.queries.metrics.count_time(start.elapsed());
        written.map(drop).map_err(unwritten)
    }

    /// Sends a page with the plan, and the rows that it really had.
    pub fn explain(mut self, text: &str, reading: &Reading) -> Result<(), Refusal> {
        let (mut prepared, start) = (self.prepare(text, reading)?, Instant::now());
        prepared.query.plan.is_analysed = true;
        let (mut answers, evaluation) = self.evaluate(&prepared, "text/html; charset=utf-8")?;
        let (mut step_rows, width, time) =
            (std::mem::take(&mut answers.step_rows), answers.width, start.elapsed());
        if let Some(finish) = &prepared.query.results.finish {
            let last = step_rows.entry(finish.steps.len()).insert_entry(0).into_mut();
            while let Some(ids) =
                answers.next_rows().map_err(|error| Refusal::failed(error.into()))?
            {
                *last += ids.len() / width;
            }
        }
        let trace = evaluation.trace.expect("the native engine has a trace");
        let analysis = Analysis { step_rows, ..Analysis::of(&prepared.query.plan, &trace, time) };
        // The text is that of the first query of its shape.
        let page = html::embedded_plan(&PlanView {
            query: None,
            ..PlanView::of(&prepared.query, Some(&analysis))
        });
        self.sink.write_all(page.map_err(Refusal::failed)?.as_bytes()).map_err(unwritten)
    }

    /// Sends the explanation of a fact, or with none of the violations.
    pub fn why(mut self, fact: Option<&str>, accept: &Accept) -> Result<(), Refusal> {
        let (content_type, format) = accept.choose(&PROOFS)?;
        let inquiry = Inquiry { base: self.base, prefixes: &[], resources: self.resources };
        let explanation = match fact {
            Some(fact) => {
                self.version.consistent().map_err(Refusal::unavailable)?;
                inquiry.fact(&Source::text(FACT, fact))
            }
            None => inquiry.violations(self.version.violations.to_vec()),
        };
        let explanation = explanation.map_err(|error| refusal(error, FACT))?;
        let text = match format {
            ProofFormat::Json => explanation.to_json(),
            ProofFormat::Text => explanation.to_string(),
            ProofFormat::Html => html::proofs_page(&explanation).map_err(Refusal::failed)?,
            ProofFormat::Ontology => match explanation.proofs().first() {
                Some(proof) => proof.to_ontology(),
                None => return Err(Refusal::new(StatusCode::NOT_FOUND, explanation)),
            },
        };
        self.header(header::CONTENT_TYPE, content_type);
        self.sink.write_all(text.as_bytes()).map_err(unwritten)
    }

    pub fn header(&mut self, name: HeaderName, value: &str) {
        self.sink.headers.append(name, HeaderValue::from_str(value).expect("it is printable"));
    }

    fn prepare(&mut self, text: &str, reading: &Reading) -> Result<Prepared, Refusal> {
        let start = Instant::now();
        if reading.infers {
            self.version.consistent().map_err(Refusal::unavailable)?;
        }
        let base = self.base.inferring(reading.infers).map_err(Refusal::failed)?;
        let prepared = base.compile(
            &Source::text(NAME, text),
            Given { graphs: reading.graphs.as_ref(), ..Given::default() },
            Thoroughness::Quick,
            self.resources,
        );
        let prepared = prepared.map_err(|error| refusal(error, NAME))?;
        if self.queries.strict && !prepared.query.is_complete {
            let message = "answers may be missing, and the server runs with --strict";
            return Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, message));
        }
        let kind = match prepared {
            Prepared { is_cached: false, .. } => "new",
            Prepared { thoroughness: Thoroughness::Quick, .. } => "quick",
            Prepared { thoroughness: Thoroughness::Searched, .. } => "searched",
        };
        self.queries.metrics.count_plan(kind);
        let timing = format!("plan;desc={kind};dur={:.3}", start.elapsed().as_secs_f64() * 1e3);
        self.header(HeaderName::from_static("server-timing"), &timing);
        self.header(
            HeaderName::from_static("owlplan-complete"),
            &prepared.query.is_complete.to_string(),
        );
        if let Some(rows) = prepared.query.undecided_count() {
            self.header(HeaderName::from_static("owlplan-undecided"), &rows.to_string());
        }
        let edited = self.queries.edits.warning(&self.queries.current.warn);
        self.warn(&[edited.as_slice(), &prepared.warnings].concat(), NAME);
        Ok(prepared)
    }

    /// Sends some warnings about the request's text `name`.
    pub fn warn(&mut self, warnings: &[Error], name: &str) {
        for warning in warnings.iter().take(MAX_WARNINGS) {
            let text: String = format!("{:#}", named(warning.clone(), name))
                .chars()
                .take(MAX_WARNING_CHARACTERS)
                .collect();
            let text = utf8_percent_encode(&text, ESCAPED).to_string();
            self.header(HeaderName::from_static("owlplan-warning"), &text);
        }
    }

    fn evaluate(
        &mut self,
        prepared: &Prepared,
        content_type: &str,
    ) -> Result<(Answers, Evaluation), Refusal> {
        self.header(header::CONTENT_TYPE, content_type);
        prepared.query.answers(&Native, &prepared.database, self.resources).map_err(Refusal::failed)
    }
}

/// An error about the request's text `name`, which is shown without its slash.
fn named(mut error: Error, name: &str) -> Error {
    error.file = error.file.replace(name, &name[1..]);
    error
}

/// The client is at fault if the text is.
pub fn refusal(error: Error, name: &str) -> Refusal {
    match error.fault {
        Fault::Content if error.file == name => Refusal::bad(named(error, name)),
        _ => Refusal::failed(named(error, name)),
    }
}

pub fn unwritten(error: io::Error) -> Refusal {
    Refusal::failed(Error::io("the answer", &error))
}
