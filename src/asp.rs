//! The embedded clingo, behind the three things that owlplan asks of it.

use std::{cell::RefCell, time::Instant};

use clingo::{
    ClingoError, ControlCtx, Logger, Part, ShowType, SolveMode, SolveResult, Symbol, Warning,
    defaults::Non,
};

/// The best model that a search found.
#[derive(Default)]
pub struct Optimum {
    /// Its shown atoms and its cost vector.
    pub model: Option<(Vec<Symbol>, Vec<i64>)>,
    /// Whether the search ended, so that the model is optimal or there is none.
    pub proven: bool,
}

/// A string as clingo reads it.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// Grounds the programs `parts`, and searches for an optimal model until `deadline`.
pub fn optimise(parts: &[&str], options: &[&str], deadline: Instant) -> Result<Optimum, String> {
    fallible(|| {
        let control = grounded(parts.iter().map(|part| Ok(part.to_string())), options)?;
        let mut handle = control.solve(SolveMode::ASYNC | SolveMode::YIELD, &[])?;
        let mut optimum = Optimum::default();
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

/// Grounds a user's program. A fault comes back in clingo's words, as `<block>:line:column…`.
pub fn validate(program: &str) -> Result<(), String> {
    let result = fallible(|| {
        // The crate never frees a control that has a logger, so only this rare call has one.
        let mut control =
            clingo::control_with_context(vec!["--warn=none".into()], Logging(Messages, Non))?;
        control.add("base", &[], program)?;
        Ok(control.ground(&[Part::new("base", Vec::new())?])?)
    });
    let logged = MESSAGES.take();
    result.map_err(|error| logged.into_iter().next().unwrap_or(error))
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

thread_local! {
    static MESSAGES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Holds nothing itself, because the crate moves a logger after giving clingo its address.
struct Messages;

impl Logger for Messages {
    fn log(&mut self, _: Warning, message: &str) {
        MESSAGES.with_borrow_mut(|messages| messages.push(message.to_owned()));
    }
}

struct Logging(Messages, Non);

impl ControlCtx for Logging {
    type L = Messages;
    type P = Non;
    type O = Non;
    type F = Non;

    fn logger(&mut self) -> (&mut Messages, u32) {
        (&mut self.0, 10)
    }

    fn propagator(&mut self) -> (&mut Non, bool) {
        (&mut self.1, false)
    }

    fn observer(&mut self) -> (&mut Non, bool) {
        (&mut self.1, false)
    }

    fn function_handler(&mut self) -> &mut Non {
        &mut self.1
    }
}
