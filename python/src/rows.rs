//! A prepared query, and its rows.

use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_array::{RecordBatchIterator, ffi_stream::FFI_ArrowArrayStream};
use owlplan::Error;
use pyo3::{prelude::*, types::PyCapsule};

use crate::{
    arrow::Table,
    call::{Report, call, reports},
    terms::Raw,
};

/// Python gets a chance to see a signal after so many rows have gone into a table.
const ROWS_AT_A_TIME: usize = 1 << 18;
/// So many come with the evaluation, which is all that most queries have.
const FIRST_ROWS: usize = 256;

type Row = Vec<Option<Raw>>;

#[pyclass(frozen)]
pub struct Query(pub owlplan::Query);

#[pyclass(frozen)]
pub struct Rows(Mutex<owlplan::Rows>);

#[pymethods]
impl Query {
    /// Its variables, its form, whether it is complete, how many rows are undecided, and its warnings.
    fn facts(&self) -> (&[String], &str, bool, Option<usize>, Vec<Report>) {
        let form = if self.0.is_ask() {
            "ask"
        } else if self.0.gives_triples() {
            "triples"
        } else {
            "select"
        };
        (
            self.0.variables(),
            form,
            self.0.is_complete(),
            self.0.undecided(),
            reports(self.0.warnings()),
        )
    }

    /// Its first rows, and the others if there may be any.
    fn evaluate(&self, py: Python<'_>) -> PyResult<(Vec<Row>, Option<Rows>)> {
        call(py, || {
            let rows = Rows(self.0.rows()?.into());
            let first = rows.take(FIRST_ROWS)?;
            let others = (first.len() == FIRST_ROWS).then_some(rows);
            Ok((first, others))
        })
    }

    /// An Arrow stream of some `first` rows, and the `others`.
    fn arrow<'py>(
        &self,
        py: Python<'py>,
        first: Vec<Row>,
        others: Option<&Rows>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let mut table = Table::new(self.0.variables());
        call(py, || {
            let row = |row: Row| {
                row.into_iter()
                    .map(|it| it.map(Raw::term).transpose())
                    .collect::<Result<Vec<_>, _>>()
            };
            first.into_iter().try_for_each(|it| row(it).map(|terms| table.push(&terms)))
        })?;
        while let Some(rows) = others
            && call(py, || table.extend(&mut rows.locked(), ROWS_AT_A_TIME))?
        {
            py.check_signals()?;
        }
        let batch = call(py, || Ok(table.finish()))?;
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(
            [Ok(batch.clone())],
            batch.schema(),
        )));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

impl Rows {
    fn locked(&self) -> MutexGuard<'_, owlplan::Rows> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, most: usize) -> Result<Vec<Row>, Error> {
        let (mut rows, mut taken, mut row) = (self.locked(), Vec::new(), Row::new());
        while taken.len() < most && rows.visit_next(|term| row.push(term.map(Raw::from)))? {
            taken.push(std::mem::take(&mut row));
        }
        Ok(taken)
    }
}

#[pymethods]
impl Rows {
    fn fetch(&self, py: Python<'_>, most: usize) -> PyResult<Vec<Row>> {
        call(py, || self.take(most))
    }
}
