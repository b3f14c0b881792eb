//! The main job.

use std::{path::PathBuf, time::Duration};

use owlplan::{Input, Job};
use pyo3::prelude::*;

use crate::{
    call::{Report, Source, call, call_showing, report, reports},
    store::Store,
};

#[pyclass(frozen)]
pub struct Plans(owlplan::Plans);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    subject: Source,
    is_program: bool,
    queries: Vec<Source>,
    goal: Option<String>,
    sample: Vec<Source>,
    store: Option<Py<Store>>,
    imports: Vec<Source>,
    ignore_imports: Vec<String>,
    rules: Vec<Source>,
    shacl_rules: bool,
    bags: bool,
    unique_names: bool,
    check_datatypes: bool,
    target: String,
    strategy: String,
    hints: Option<Source>,
    without_passes: Vec<String>,
    time_limit: Option<Duration>,
}

impl Options {
    fn job(self) -> Result<Job, owlplan::Error> {
        let job = if self.is_program { Job::program } else { Job::ontology }(self.subject.input());
        let mut job =
            job.shacl_rules(self.shacl_rules).bags(self.bags).unique_names(self.unique_names);
        job =
            job.check_datatypes(self.check_datatypes).target(&self.target).strategy(&self.strategy);
        job = Source::expand(self.queries, Input::queries_in)?.into_iter().fold(job, Job::query);
        job = Source::expand(self.rules, Input::queries_in)?.into_iter().fold(job, Job::rules);
        job = Source::expand(self.sample, Input::data_in)?.into_iter().fold(job, Job::sample);
        job = self.imports.into_iter().map(Source::input).fold(job, Job::import);
        job = self.hints.into_iter().map(Source::input).fold(job, Job::hints);
        job = self.time_limit.into_iter().fold(job, Job::time_limit);
        job = self.store.iter().map(|it| &it.get().0).fold(job, Job::store);
        job = self.goal.as_deref().into_iter().fold(job, Job::goal);
        job = self.ignore_imports.iter().map(String::as_str).fold(job, Job::ignore_import);
        Ok(self.without_passes.iter().map(String::as_str).fold(job, Job::without_pass))
    }
}

/// A name, a program, a plan in JSON, and whether that is complete and optimal.
type Plan = (String, String, String, bool, bool);

#[pymethods]
impl Plans {
    #[new]
    fn new(py: Python<'_>, options: Options, show: Option<Py<PyAny>>) -> PyResult<Self> {
        call_showing(py, show, || options.job()?.plan()).map(Self)
    }

    fn plans(&self, py: Python<'_>) -> PyResult<Vec<Plan>> {
        let plan = |it: owlplan::Plan<'_>| {
            (it.name().into(), it.program().into(), it.json(), it.is_complete(), it.is_optimal())
        };
        call(py, || Ok(self.0.iter().map(plan).collect()))
    }

    fn failures(&self) -> Vec<(&str, Report)> {
        self.0.failures().map(|(name, error)| (name, report(error))).collect()
    }

    fn warnings(&self) -> Vec<Report> {
        reports(self.0.warnings())
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        call(py, || self.0.write(folder))
    }
}
