//! Planning, as the main job of the command line does it.

use std::time::Duration;

use owlplan_datalog::{Lease, Target};
use owlplan_input::Source;
use owlplan_sparql::Repeats;

use super::{input::Input, plans::Plans, store::Store, work::Worker};
use crate::{
    Cancellation, Error,
    data::statistics_of,
    planning::{self, Documents, OntologyInput, Sample, Settings, Subject},
};

/// What to plan, and how.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    /// A program is their main one too.
    documents: Documents,
    is_program: bool,
    queries: Vec<Source>,
    sample: Sample,
    goal: Option<String>,
    strategy: Option<String>,
    target: Option<String>,
    passes_off: Vec<String>,
    settings: Settings,
}

impl Job {
    /// Plans queries over an OWL 2 ontology.
    pub fn ontology(ontology: Input) -> Self {
        Self {
            documents: Documents::of(ontology.0),
            is_program: false,
            queries: Vec::new(),
            sample: Sample::None,
            goal: None,
            strategy: None,
            target: None,
            passes_off: Vec::new(),
            settings: Settings { is_for_files: true, ..Settings::default() },
        }
    }

    /// Plans a Datalog program.
    pub fn program(program: Input) -> Self {
        Self { is_program: true, ..Self::ontology(program) }
    }

    /// Adds a query over the ontology.
    pub fn query(mut self, query: Input) -> Self {
        self.queries.push(query.0);
        self
    }

    /// Adds a file that the ontology imports.
    pub fn import(mut self, ontology: Input) -> Self {
        self.documents.imports.push(ontology.0);
        self
    }

    /// Says that an import does not matter if it is missing. An IRI that ends in `*` stands for all that start so.
    pub fn ignore_import(mut self, iri: &str) -> Self {
        self.documents.ignored.push(iri.to_owned());
        self
    }

    /// Adds a file of rules, which are `CONSTRUCT` queries whose triples count as data.
    pub fn rules(mut self, rules: Input) -> Self {
        self.documents.rules.push(rules.0);
        self
    }

    /// Sets whether the ontology's own SHACL rules are used. By default they are not.
    pub fn shacl_rules(mut self, shacl_rules: bool) -> Self {
        self.documents.shacl_rules = shacl_rules;
        self
    }

    /// Sets the program's goal, such as `path(a,Y)`.
    pub fn goal(mut self, atom: &str) -> Self {
        self.goal = Some(atom.to_owned());
        self
    }

    /// Adds data to take statistics from: RDF for an ontology, and facts for a program.
    pub fn sample(mut self, data: Input) -> Self {
        match &mut self.sample {
            Sample::Data(sources) => sources.push(data.0),
            other => *other = Sample::Data(vec![data.0]),
        }
        self
    }

    /// Takes the exact statistics of a store, in place of a sample.
    pub fn store(mut self, store: &Store) -> Self {
        self.sample = Sample::Exact(statistics_of(&store.dataset.store));
        self
    }

    /// Sets whether a `SELECT` without `DISTINCT` repeats rows, as `--bags` does. By default it does not.
    pub fn bags(mut self, bags: bool) -> Self {
        self.settings.repeats = if bags { Repeats::Kept } else { Repeats::Dropped };
        self
    }

    /// Sets whether two IRIs differ unless `owl:sameAs` links them. By default they do, and
    /// `false` is `--no-unique-names`.
    pub fn unique_names(mut self, unique_names: bool) -> Self {
        self.settings.semantics.no_unique_names = !unique_names;
        self
    }

    /// Sets whether a value outside its range is an inconsistency. By default it gets a warning.
    pub fn check_datatypes(mut self, check_datatypes: bool) -> Self {
        self.settings.semantics.check_datatypes = check_datatypes;
        self
    }

    /// Sets the engine to plan for: `idlv`, which is the default, or `native`.
    pub fn target(mut self, engine: &str) -> Self {
        self.target = Some(engine.to_owned());
        self
    }

    /// Switches an optimisation pass off, as `--no-pass` does.
    pub fn without_pass(mut self, pass: &str) -> Self {
        self.passes_off.push(pass.to_owned());
        self
    }

    /// Sets the strategy, as `--strategy` does. The default is `auto`.
    pub fn strategy(mut self, strategy: &str) -> Self {
        self.strategy = Some(strategy.to_owned());
        self
    }

    /// Sets the hints, as `--hints` does.
    pub fn hints(mut self, hints: Input) -> Self {
        self.settings.hints = Some(hints.0);
        self
    }

    /// Sets how long the search for each plan may take.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = limit;
        self
    }

    /// Lets another thread stop the planning. Each query that has no plan by then is among the
    /// [failures](Plans::failures).
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.settings.resources = self.settings.resources.until(cancellation);
        self
    }

    /// Plans. A fault in one query does not fail the job: see [`Plans::failures`].
    ///
    /// # Errors
    ///
    /// If an input that all the plans need cannot be read, or the job's parts do not go together.
    pub fn plan(self) -> Result<Plans, Error> {
        let settings = self.settings()?;
        let Self { documents, is_program, queries, sample, goal, .. } = self;
        let subject = match is_program {
            true if queries.is_empty()
                && documents.imports.is_empty()
                && documents.rules.is_empty() =>
            {
                Subject::Program { source: documents.main, goal }
            }
            false if goal.is_none() => {
                Subject::Queries { ontology: OntologyInput::Files(documents), queries }
            }
            _ => {
                return Err(documents
                    .main
                    .error("an ontology takes queries and imports, and a program takes a goal"));
            }
        };
        let worker = Worker { jobs: 0, names: Some(Lease::default()) };
        let (plans, warnings) = worker
            .run(|monitor| planning::plan(&subject, &sample, &settings, monitor).map(Plans::of))?;
        Ok(Plans { warnings, worker, ..plans })
    }

    fn settings(&self) -> Result<Settings, Error> {
        let mut settings = self.settings.clone();
        if let Some(strategy) = &self.strategy {
            settings.strategy =
                strategy.parse().map_err(|message| Error::new("the strategy", message))?;
        }
        settings.target = match self.target.as_deref() {
            None | Some("idlv") => Target::Idlv,
            Some("native") => Target::Native,
            Some(other) => {
                return Err(Error::new("the target", format!("`{other}` is not idlv or native")));
            }
        };
        for pass in &self.passes_off {
            let off = pass.parse().map_err(|message| Error::new(pass, message))?;
            settings.passes = settings.passes.without(off);
        }
        Ok(settings)
    }
}
