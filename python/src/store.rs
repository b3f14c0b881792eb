//! Loads and opens stores.

use std::path::PathBuf;

use owlplan::Input;
use pyo3::prelude::*;

use crate::call::{Report, Source, call, call_showing, reports};

#[pyclass(frozen)]
pub struct Store(pub owlplan::Store);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Load {
    data: Vec<Source>,
    /// With none, the store is temporary.
    folder: Option<PathBuf>,
    mode: String,
    graph: Option<String>,
    skip_invalid: bool,
    shared_blank_nodes: bool,
    memory: Option<u64>,
}

#[pymethods]
impl Store {
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        call(py, || owlplan::Store::open(folder).map(Self))
    }

    #[staticmethod]
    fn compact(py: Python<'_>, folder: PathBuf, show: Option<Py<PyAny>>) -> PyResult<Self> {
        call_showing(py, show, || owlplan::Store::compact(folder).map(Self))
    }

    #[staticmethod]
    fn load(py: Python<'_>, load: Load, show: Option<Py<PyAny>>) -> PyResult<Self> {
        let run = || {
            let loader = owlplan::Store::loader()
                .skip_invalid(load.skip_invalid)
                .shared_blank_nodes(load.shared_blank_nodes);
            let loader = Source::expand(load.data, Input::data_in)?
                .into_iter()
                .fold(loader, |it, data| it.data(data));
            let loader = load.graph.iter().fold(loader, |it, iri| it.graph(iri));
            let loader = load.memory.into_iter().fold(loader, |it, bytes| it.memory(bytes));
            match (load.folder, &*load.mode) {
                (None, _) => loader.temporary(),
                (Some(folder), "create") => loader.create(folder),
                (Some(folder), "append") => loader.append(folder),
                (Some(folder), "delete") => loader.delete(folder),
                (Some(folder), "replace") => loader.replace(folder),
                (_, other) => Err(owlplan::Error::new(
                    "the mode",
                    format!("`{other}` is not create, append, delete or replace"),
                )),
            }
        };
        call_showing(py, show, run).map(Self)
    }

    fn triples(&self) -> u64 {
        self.0.triples()
    }

    fn warnings(&self) -> Vec<Report> {
        reports(self.0.warnings())
    }
}
