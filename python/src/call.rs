//! Calls the library without the GIL, so that Ctrl-C stops it and a panic becomes an exception.

use std::{
    cell::Cell,
    io::ErrorKind,
    ops::ControlFlow,
    panic::{AssertUnwindSafe, catch_unwind},
    path::PathBuf,
    rc::Rc,
};

use owlplan::{Error, Fault, Input, Progress};
use pyo3::prelude::*;

/// A path, or else a name with a text.
#[derive(FromPyObject)]
pub struct Source(PathBuf, Option<String>);

impl Source {
    pub fn input(self) -> Input {
        match self.1 {
            Some(text) => Input::text(&self.0.to_string_lossy(), &text),
            None => Input::file(self.0),
        }
    }

    /// The inputs of some sources, where `in_folder` gives those of a path.
    pub fn expand(
        all: Vec<Self>,
        in_folder: fn(PathBuf) -> Result<Vec<Input>, Error>,
    ) -> Result<Vec<Input>, Error> {
        let each = all
            .into_iter()
            .map(|it| if it.1.is_some() { Ok(vec![it.input()]) } else { in_folder(it.0) });
        Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
    }
}

/// An error or a warning: its kind, whole text, message, file, line, column and hint.
pub type Report = (&'static str, String, String, String, Option<u64>, Option<u64>, Option<String>);

pub fn report(error: &Error) -> Report {
    let kind = match error.fault {
        _ if error.is_inconsistency() => "inconsistent",
        Fault::Io(ErrorKind::NotFound) => "missing",
        Fault::Io(_) => "io",
        Fault::TimedOut => "time",
        Fault::OutOfMemory => "memory",
        _ => "input",
    };
    let (line, column) =
        (error.position.map(|it| it.line), error.position.and_then(|it| it.column));
    (
        kind,
        error.to_string(),
        error.message.clone(),
        error.file.clone(),
        line,
        column,
        error.hint.clone(),
    )
}

pub fn reports(errors: &[Error]) -> Vec<Report> {
    errors.iter().map(report).collect()
}

fn exception(py: Python<'_>, report: Report) -> PyErr {
    let made = py.import("owlplan._errors").and_then(|it| it.call_method1("error_of", (report,)));
    made.map_or_else(|error| error, PyErr::from_value)
}

pub fn call<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    call_showing(py, None, work)
}

/// `show` is called with each phase, and how much of it is done and there is in all.
pub fn call_showing<T: Send>(
    py: Python<'_>,
    show: Option<Py<PyAny>>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (result, raised) = py.detach(|| {
        let raised = Rc::new(Cell::new(None));
        let kept = raised.clone();
        let watch = move |progress: Option<&Progress>| {
            let shown = Python::try_attach(|py| {
                py.check_signals()?;
                let calls = show
                    .iter()
                    .zip(progress)
                    .map(|(show, it)| show.call1(py, (&it.phase, it.done, it.total)));
                { calls }.try_for_each(|it| it.map(drop))
            });
            match shown {
                Some(Ok(())) => return ControlFlow::Continue(()),
                // Without an error, the interpreter is ending.
                ended => kept.set(ended.and_then(Result::err)),
            }
            ControlFlow::Break(())
        };
        (catch_unwind(AssertUnwindSafe(|| owlplan::watched(watch, work))), raised.take())
    });
    match (result, raised) {
        (_, Some(raised)) => Err(raised),
        (Ok(result), _) => result.map_err(|error| exception(py, report(&error))),
        (Err(panic), _) => {
            let cause = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            let mut report = report(&Error::new(
                "owlplan",
                format!("this is a fault in owlplan: {}", cause.unwrap_or("a panic")),
            ));
            report.0 = "internal";
            Err(exception(py, report))
        }
    }
}
