//! The embedded clingo as an engine. Its grounder alone evaluates a stratified program.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read},
    path::Path,
};

use owlplan_datalog::ANSWER;
use owlplan_rewriting::constant;

use super::Rows;
use crate::asp;

/// Facts are handed over in pieces of this size, so that their text is never all in memory.
const PIECE: u64 = 1 << 20;

pub(super) fn numbered_answers(program: &str, facts: &Path) -> Result<Rows, String> {
    let mut reader = BufReader::new(File::open(facts).map_err(|error| error.to_string())?);
    let pieces = std::iter::from_fn(|| {
        let mut piece = String::new();
        let read = reader
            .by_ref()
            .take(PIECE)
            .read_to_string(&mut piece)
            .and_then(|_| reader.read_line(&mut piece));
        read.map(|_| Some(piece).filter(|piece| !piece.is_empty())).transpose()
    });
    let mut rows = Rows::default();
    asp::evaluate(pieces.chain([Ok(program.to_owned())]), ANSWER, |terms| {
        rows.numbers
            .extend(terms.iter().map(|term| term.number().map_or(0, |number| number as u32)));
        rows.count += 1;
    })?;
    Ok(rows)
}

/// The answers of a program on facts with text terms, in N-Triples syntax.
pub(crate) fn text_answers(program: &str, facts: String) -> Result<Vec<Vec<String>>, String> {
    let mut rows = Vec::new();
    asp::evaluate([facts, program.to_owned()].into_iter().map(Ok), ANSWER, |terms| {
        rows.push(
            terms
                .iter()
                .map(|term| constant::decode(term.string().unwrap_or_default()).into_owned())
                .collect(),
        );
    })?;
    Ok(rows)
}
