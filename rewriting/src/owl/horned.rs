//! Runs horned-owl's readers, and gives their faults a position.

use std::{
    num::IntErrorKind,
    panic::{AssertUnwindSafe, catch_unwind},
};

use horned_owl::error::{HornedError, Location};
use owlplan_input::{Diagnostic, MAX_DEPTH, Position, Source, check_nesting};

/// Refuses the functional or Manchester syntax that would overflow a reader's stack or its numbers.
pub(super) fn screen(source: &Source, text: &str) -> Result<(), Diagnostic> {
    let code = check_nesting(source, text, MAX_DEPTH)?;
    let position =
        |word: &str| Position::of_offset(text, word.as_ptr().addr() - code.as_ptr().addr());
    let too_large = |word: &&str| {
        word.parse::<u32>().is_err_and(|error| *error.kind() == IntErrorKind::PosOverflow)
    };
    let mut counts = code
        .split("Cardinality")
        .skip(1)
        .filter_map(|rest| rest.trim_start().strip_prefix('(')?.split_whitespace().next());
    if let Some(count) = counts.find(too_large) {
        return Err(source.error("this cardinality does not fit 32 bits").at(position(count)));
    }
    // Manchester syntax also nests without brackets, as in `r some r some A`.
    let mut depth = 0;
    for word in code.split_whitespace() {
        match word {
            "some" | "only" | "not" | "min" | "max" | "exactly" => depth += 1,
            _ if matches!(word, "and" | "or") || word.ends_with([',', ':']) && word.len() > 1 => {
                depth = 0
            }
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(source
                .error(format!("restrictions nest deeper than the limit of {MAX_DEPTH}"))
                .at(position(word)));
        }
    }
    Ok(())
}

/// Runs a reader. They panic on some malformed input; all that is known of it is screened out before.
pub(super) fn guarded<T>(
    source: &Source,
    text: &str,
    read: impl FnOnce() -> Result<T, HornedError>,
) -> Result<T, Diagnostic> {
    let result = catch_unwind(AssertUnwindSafe(read))
        .map_err(|_| source.error("the OWL reader failed on this file"))?;
    result.map_err(|error| {
        let (message, location) = match error {
            HornedError::ParserError(error, location) => (error.to_string(), location),
            HornedError::ValidityError(message, location) => (message, location),
            other => (other.to_string(), Location::Unknown),
        };
        let offset = match location {
            Location::BytePosition(offset) => Some(offset),
            Location::ByteSpan(span) => Some(span.start),
            Location::Unknown => None,
        };
        // A grammar error quotes the line, and ends in `= expected …`.
        let cause = message
            .rsplit_once("\n  = ")
            .or_else(|| message.rsplit_once(" = ").filter(|_| message.contains("-->")));
        let position = offset
            .filter(|_| !text.is_empty())
            .map(|offset| Position::of_offset(text, offset as usize));
        source.error(cause.map_or(&*message, |(_, cause)| cause)).at(position)
    })
}
