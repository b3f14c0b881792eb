//! The library's public face.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
    time::Duration,
};

use owlplan_input::Source;

use crate::{
    Error,
    pipeline::{self, Batch, Settings, Subject},
    reporter::Reporter,
    sample::Sample,
    store::Saved,
};

/// A file or a string. Its syntax, compression and encoding are told from its content.
#[derive(Clone, Debug)]
pub struct Input(Source);

impl Input {
    /// A file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Source::file(path))
    }

    /// A string. `name` stands for the file name, in messages and in the name of a plan.
    pub fn text(name: &str, text: &str) -> Self {
        Self(Source::text(name, text))
    }
}

/// What to plan, and how.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    main: Source,
    is_program: bool,
    imports: Vec<Source>,
    queries: Vec<Source>,
    samples: Vec<Source>,
    goal: Option<String>,
    strategy: Option<String>,
    settings: Settings,
}

impl Job {
    /// Plans queries over an OWL 2 ontology.
    pub fn ontology(ontology: Input) -> Self {
        let (imports, queries, samples, goal, strategy, settings) = Default::default();
        Self {
            main: ontology.0,
            is_program: false,
            imports,
            queries,
            samples,
            goal,
            strategy,
            settings,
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
        self.imports.push(ontology.0);
        self
    }

    /// Sets the program's goal, such as `path(a,Y)`.
    pub fn goal(mut self, atom: &str) -> Self {
        self.goal = Some(atom.to_owned());
        self
    }

    /// Adds data to take statistics from: RDF for an ontology, and facts for a program.
    pub fn sample(mut self, data: Input) -> Self {
        self.samples.push(data.0);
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

    /// Plans. A fault in one query does not fail the job: see [`Plans::failures`].
    ///
    /// # Errors
    ///
    /// If an input that all the plans need cannot be read, or the job's parts do not go together.
    pub fn plan(self) -> Result<Plans, Error> {
        let Self { main, is_program, imports, queries, samples, goal, strategy, mut settings } =
            self;
        if let Some(strategy) = strategy {
            settings.strategy =
                strategy.parse().map_err(|message| Error::new("the strategy", message))?;
        }
        let subject = match is_program {
            true if queries.is_empty() && imports.is_empty() => {
                Subject::Program { source: main, goal }
            }
            false if goal.is_none() => Subject::Ontology { source: main, imports, queries },
            _ => {
                return Err(
                    main.error("an ontology takes queries and imports, and a program takes a goal")
                );
            }
        };
        settings.sample = if samples.is_empty() { Sample::None } else { Sample::Data(samples) };
        let pool = rayon::ThreadPoolBuilder::new()
            .stack_size(crate::STACK)
            .build()
            .map_err(|error| Error::new("the thread pool", error))?;
        let warnings = Warnings::default();
        let batch = pool.install(|| pipeline::plan(&subject, &settings, &warnings))?;
        Ok(Plans { batch, warnings: warnings.0.into_inner().unwrap_or_default() })
    }
}

#[derive(Default)]
struct Warnings(Mutex<Vec<Error>>);

impl Reporter for Warnings {
    fn warn(&self, warning: Error) {
        self.0.lock().into_iter().for_each(|mut warnings| warnings.push(warning.clone()));
    }
}

/// The result of a [`Job`].
pub struct Plans {
    batch: Batch,
    warnings: Vec<Error>,
}

impl Plans {
    /// The plans, in the order of the queries. If the ontology can be violated, `consistency` comes last.
    pub fn iter(&self) -> impl Iterator<Item = Plan<'_>> {
        self.batch.plans().map(Plan)
    }

    /// The plan that is named after this query or program file.
    pub fn get(&self, name: &str) -> Option<Plan<'_>> {
        self.iter().find(|plan| plan.name() == name)
    }

    /// The queries that have no plan, by name, and why.
    pub fn failures(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.batch.failures()
    }

    /// What a user should be told, such as that an axiom is not used.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// Writes the files that the command line would, for `owlplan facts` and `owlplan run --plans`.
    ///
    /// # Errors
    ///
    /// If a file cannot be written.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.batch.write(folder.as_ref())
    }
}

/// One planned program.
#[derive(Clone, Copy)]
pub struct Plan<'a>(&'a Saved);

impl<'a> Plan<'a> {
    /// The stem of its files.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// The annotated program, as in `<name>.asp`.
    pub fn program(self) -> &'a str {
        &self.0.program
    }

    /// The plan, as in `<name>.plan.json`.
    pub fn json(self) -> String {
        crate::store::to_json(&self.0.plan)
    }

    /// Whether it gives every certain answer. It never gives a wrong one.
    pub fn is_complete(self) -> bool {
        self.0.plan.complete
    }

    /// Whether the search proved that no plan is better under the strategy.
    pub fn is_optimal(self) -> bool {
        self.0.plan.optimal
    }
}
