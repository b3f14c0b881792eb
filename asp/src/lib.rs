//! The embedded clingo. It takes programs as text, and gives an optimal model, the atoms that
//! grounding derives, or the reason that a user's program is refused.
//!
//! ```
//! use std::time::{Duration, Instant};
//!
//! let program = "1 { pick(1..3) } 1. :~ pick(X). [-X]";
//! let optimum = owlplan_asp::optimise(&[program], &[], Instant::now() + Duration::from_secs(60))?;
//! assert!(optimum.proven);
//! assert_eq!(optimum.model.expect("there is one").1, [-3]);
//! # Ok::<(), String>(())
//! ```

mod validate;

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

pub use clingo::Symbol;
use clingo::{ClingoError, Part, ShowType, Signature, SolveMode, SolveResult};

pub use self::validate::{MAX_GROUND, validate};

/// The best model that a search found.
#[derive(Default)]
pub struct Optimum {
    /// Its shown atoms and its cost vector.
    pub model: Option<(Vec<Symbol>, Vec<i64>)>,
    /// Whether the search ended, so that the model is optimal or there is none.
    pub proven: bool,
    /// Whether it has been through all the models, and met no limit of its options either.
    pub is_exhausted: bool,
    /// The conflicts that it met. Their number does not depend on the machine.
    pub conflicts: u64,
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
                let result = handle.get()?;
                optimum.proven = !result.contains(SolveResult::INTERRUPTED);
                optimum.is_exhausted = result.contains(SolveResult::EXHAUSTED);
                break;
            };
            optimum.model = Some((model.symbols(ShowType::SHOWN)?, model.cost()?));
        }
        let control = handle.close()?;
        let statistics = control.statistics()?;
        let path = ["solving", "solvers", "conflicts"];
        let key =
            path.iter().try_fold(statistics.root()?, |key, name| statistics.map_at(key, name))?;
        optimum.conflicts = statistics.value_get(key)? as u64;
        Ok(optimum)
    })
}

/// Evaluates a stratified program, which arrives in pieces. `visit` gets the name and the arguments
/// of each atom of the `wanted` predicates, which are given by name and arity.
pub fn evaluate(
    pieces: impl Iterator<Item = std::io::Result<String>>,
    wanted: &[(&str, usize)],
    mut visit: impl FnMut(&str, &[Symbol]),
) -> Result<(), String> {
    fallible(|| {
        let _lock = exclusive();
        let control = grounded(pieces, &[])?;
        for &(name, arity) in wanted {
            let signature = Signature::new(name, arity as u32, true)?;
            for atom in control.symbolic_atoms()?.iter_with_signature(signature)? {
                if atom.is_fact()? {
                    visit(name, &atom.symbol()?.arguments()?);
                }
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
