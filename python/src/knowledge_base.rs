//! A knowledge base that Python's threads share.

use std::{
    io::{self, BufWriter, Write},
    sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
    time::Duration,
};

use owlplan::{
    Effort, Error, Explanation, Input, KnowledgeBaseBuilder as Builder, Updated, oxrdf::Quad,
};
use pyo3::{prelude::*, types::PyBytes};

use crate::{
    call::{Report, Source, call, call_showing, reports},
    rows::Query,
    store::Store,
    terms::{Raw, RawQuad},
};

/// Its lock is only ever waited for without the GIL.
#[pyclass(frozen)]
pub struct KnowledgeBase(RwLock<owlplan::KnowledgeBase>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    ontology: Option<Source>,
    imports: Vec<Source>,
    ignore_imports: Vec<String>,
    rules: Vec<Source>,
    shacl_rules: bool,
    bags: bool,
    separate_graphs: bool,
    unique_names: bool,
    check_datatypes: bool,
    assume_consistent: bool,
    effort: String,
    memory: Option<u64>,
    timeout: Option<Duration>,
    jobs: usize,
}

impl Options {
    fn builder(self) -> Result<Builder, Error> {
        let effort = match &*self.effort {
            "none" => Effort::None,
            "bounds" => Effort::Bounds,
            "solve" => Effort::Solve,
            other => {
                return Err(Error::new(
                    "the effort",
                    format!("`{other}` is not none, bounds or solve"),
                ));
            }
        };
        let mut it = self
            .ontology
            .map(Source::input)
            .map_or_else(owlplan::KnowledgeBase::without_ontology, owlplan::KnowledgeBase::builder);
        it = it
            .shacl_rules(self.shacl_rules)
            .bags(self.bags)
            .separate_graphs(self.separate_graphs)
            .effort(effort);
        it = it
            .unique_names(self.unique_names)
            .check_datatypes(self.check_datatypes)
            .assume_consistent(self.assume_consistent);
        it = self.imports.into_iter().map(Source::input).fold(it, Builder::import);
        it = self.ignore_imports.iter().map(String::as_str).fold(it, Builder::ignore_import);
        it = Source::expand(self.rules, Input::queries_in)?.into_iter().fold(it, Builder::rules);
        it = self.memory.into_iter().fold(it, Builder::memory);
        Ok(self.timeout.into_iter().fold(it, Builder::timeout).jobs(self.jobs))
    }
}

/// Whether it holds, its text, its JSON, and each justification as an ontology.
type Explained = (bool, String, String, Vec<String>);

fn explained(it: Explanation) -> Explained {
    (
        it.holds(),
        it.to_string(),
        it.to_json(),
        it.proofs().iter().map(|proof| proof.to_ontology()).collect(),
    )
}

/// How many triples were inserted and deleted, and the warnings.
type Counts = (u64, u64, Vec<Report>);

fn counts(it: Updated) -> Counts {
    (it.inserted, it.deleted, reports(&it.warnings))
}

#[pyfunction]
pub fn why_inconsistent(
    py: Python<'_>,
    store: &Store,
    options: Options,
    show: Option<Py<PyAny>>,
) -> PyResult<Explained> {
    call_showing(py, show, || options.builder()?.why_inconsistent(&store.0).map(explained))
}

impl KnowledgeBase {
    // A change takes effect in one assignment, so a panic leaves none half made.
    fn read(&self) -> RwLockReadGuard<'_, owlplan::KnowledgeBase> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, owlplan::KnowledgeBase> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl KnowledgeBase {
    #[new]
    fn new(
        py: Python<'_>,
        store: &Store,
        options: Options,
        show: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        call_showing(py, show, || options.builder()?.open(&store.0)).map(|it| Self(it.into()))
    }

    fn reopen(&self, py: Python<'_>, store: &Store) -> PyResult<Self> {
        call(py, || self.read().reopen(&store.0)).map(|it| Self(it.into()))
    }

    fn store(&self, py: Python<'_>) -> Store {
        py.detach(|| Store(self.read().store()))
    }

    fn prefixes(&self, py: Python<'_>) -> Vec<(String, String)> {
        py.detach(|| self.read().prefixes())
    }

    fn warnings(&self, py: Python<'_>) -> Vec<Report> {
        py.detach(|| reports(self.read().warnings()))
    }

    fn prepare(
        &self,
        py: Python<'_>,
        query: Source,
        values: Vec<(String, Raw)>,
        reasoning: bool,
    ) -> PyResult<Query> {
        call(py, || {
            let (names, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
            let values = names.iter().zip(values).map(|(name, it)| Ok((&**name, it.term()?)));
            let (base, values) = (self.read(), values.collect::<Result<Vec<_>, Error>>()?);
            match reasoning {
                true => base.prepare_bound(query.input(), &values).map(Query),
                false => base.prepare_stated(query.input(), &values).map(Query),
            }
        })
    }

    fn update(&self, py: Python<'_>, update: Source) -> PyResult<Counts> {
        call(py, || self.write().update(update.input()).map(counts))
    }

    fn change(
        &self,
        py: Python<'_>,
        deleted: Vec<RawQuad>,
        inserted: Vec<RawQuad>,
    ) -> PyResult<Counts> {
        call(py, || {
            let quads = |all: Vec<RawQuad>| {
                all.into_iter().map(RawQuad::quad).collect::<Result<Vec<_>, _>>()
            };
            let both = [quads(deleted)?, quads(inserted)?];
            let [deleted, inserted] =
                both.each_ref().map(|it| Vec::from_iter(it.iter().map(Quad::as_ref)));
            self.write().change(&deleted, &inserted).map(counts)
        })
    }

    fn why(&self, py: Python<'_>, fact: String) -> PyResult<Explained> {
        call(py, || self.read().why(&fact).map(explained))
    }

    fn export(
        &self,
        py: Python<'_>,
        syntax: String,
        only_inferred: bool,
        write: Py<PyAny>,
    ) -> PyResult<Vec<Report>> {
        let mut sink = Sink { write, raised: None };
        let exported = call(py, || {
            let (base, mut out) = (self.read(), BufWriter::with_capacity(1 << 20, &mut sink));
            let warnings = if only_inferred {
                base.export_inferred(&syntax, &mut out)
            } else {
                base.export(&syntax, &mut out)
            }?;
            out.flush()
                .map_err(|error| Error::io("the export", &error))
                .map(|()| reports(&warnings))
        });
        sink.raised.map_or(exported, Err)
    }
}

/// Hands bytes to a function of Python.
struct Sink {
    write: Py<PyAny>,
    raised: Option<PyErr>,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.raised.is_none() {
            self.raised =
                Python::attach(|py| self.write.call1(py, (PyBytes::new(py, bytes),)).err());
        }
        if self.raised.is_none() { Ok(bytes.len()) } else { Err(io::ErrorKind::Other.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
