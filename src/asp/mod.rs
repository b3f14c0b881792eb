//! The embedded clingo, behind the three things that owlplan asks of it.

mod validate;

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use clingo::{ClingoError, Part, ShowType, SolveMode, SolveResult, Symbol};

pub(crate) use self::validate::{MAX_GROUND, validate};

/// The best model that a search found.
#[derive(Default)]
pub struct Optimum {
    /// Its shown atoms and its cost vector.
    pub model: Option<(Vec<Symbol>, Vec<i64>)>,
    /// Whether the search ended, so that the model is optimal or there is none.
    pub proven: bool,
    /// How long it waited for other threads' grounding, which did not count as its time.
    pub waited: Duration,
}

/// Must be held to do anything with clingo but search.
///
/// clingo 5.6.2 interns symbols in a global table, and reads an entry after it has unlocked the
/// table. If another thread makes the table grow just then, it crashes.
pub fn exclusive() -> MutexGuard<'static, ()> {
    static SYMBOLS: Mutex<()> = Mutex::new(());
    SYMBOLS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A string as clingo reads it.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// Grounds the programs `parts`, and searches for an optimal model until `deadline`.
pub fn optimise(parts: &[&str], options: &[&str], deadline: Instant) -> Result<Optimum, String> {
    fallible(|| {
        let (asked, lock) = (Instant::now(), exclusive());
        let mut optimum = Optimum { waited: asked.elapsed(), ..Optimum::default() };
        let deadline = deadline + optimum.waited;
        let control = grounded(parts.iter().map(|part| Ok(part.to_string())), options)?;
        let mut handle = control.solve(SolveMode::ASYNC | SolveMode::YIELD, &[])?;
        drop(lock);
        loop {
            handle.resume()?;
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() || !handle.wait(left) {
                handle.cancel()?;
                break;
            }
            let Some(model) = handle.model()? else {
                optimum.proven = !handle.get()?.contains(SolveResult::INTERRUPTED);
                break;
            };
            optimum.model = Some((model.symbols(ShowType::SHOWN)?, model.cost()?));
        }
        handle.close()?;
        Ok(optimum)
    })
}

/// Evaluates a stratified program, which arrives in pieces, and visits the arguments of the atoms of `name`.
pub fn evaluate(
    pieces: impl Iterator<Item = std::io::Result<String>>,
    name: &str,
    mut visit: impl FnMut(Vec<Symbol>),
) -> Result<(), String> {
    fallible(|| {
        let _lock = exclusive();
        let control = grounded(pieces, &[])?;
        for atom in control.symbolic_atoms()?.iter()? {
            let symbol = atom.symbol()?;
            if symbol.name()? == name && atom.is_fact()? {
                visit(symbol.arguments()?);
            }
        }
        Ok(())
    })
}

type Failure = Box<dyn std::error::Error>;

fn fallible<T>(run: impl FnOnce() -> Result<T, Failure>) -> Result<T, String> {
    run().map_err(|error| match error.downcast_ref() {
        Some(ClingoError::InternalError { last, .. }) => format!("clingo failed: {last}"),
        _ => error.to_string(),
    })
}

fn grounded(
    pieces: impl Iterator<Item = std::io::Result<String>>,
    options: &[&str],
) -> Result<clingo::Control, Failure> {
    let mut control =
        clingo::control(options.iter().chain(&["--warn=none"]).map(ToString::to_string).collect())?;
    for piece in pieces {
        control.add("base", &[], &piece?)?;
    }
    control.ground(&[Part::new("base", Vec::new())?])?;
    Ok(control)
}
