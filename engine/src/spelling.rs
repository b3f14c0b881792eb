//! The text that a constant of plain Datalog has in a database. The order of the texts is the engines'
//! order of terms: integers by value, then identifiers, strings and function terms. So a comparison of two
//! terms is one of their ids.

use itertools::Itertools;
use owlplan_datalog::{Compound, EXTREMES, Functor, Predicate, Term, parse_term};
use owlplan_store::{Space, Table, Terms, sort_rows};

use crate::{Error, database::columns};

/// The first byte of a spelling, for each kind of term.
const LEAST: char = '/';
/// It goes on with five characters of seven bits each, which sort as the value does.
pub(crate) const INTEGER: char = '0';
const IDENTIFIER: char = '1';
const STRING: char = '2';
/// It goes on with a text that sorts by arity, name and arguments, and a NUL.
const FUNCTION: char = '3';
const GREATEST: char = '4';
const INTEGER_PREFIX_BYTES: usize = 6;

/// Appends the spelling of a constant as a program writes it. A string loses its closing quote,
/// which would sort among its characters.
pub fn spell(written: &str, out: &mut String) {
    if let Ok(value) = written.parse::<i32>() {
        let biased = value.abs_diff(i32::MIN);
        out.push(INTEGER);
        out.extend([28, 21, 14, 7, 0].map(|shift| char::from((biased >> shift) as u8 & 0x7f)));
    } else if let Some(open_string) = written.strip_suffix('"') {
        return out.extend([STRING.encode_utf8(&mut [0]), open_string]);
    } else if written.ends_with(')')
        && let Ok(Term::Compound(Compound { functor: Functor::Name(name), terms, .. })) =
            parse_term(written)
    {
        out.push_str(&format!("{FUNCTION}{:04}{name}\u{1}", terms.len()));
        terms.iter().for_each(|&term| out.extend([&*of(term), "\u{1}"]));
        out.push('\0');
    } else {
        out.push(
            EXTREMES
                .iter()
                .position(|it| *it == written)
                .map_or(IDENTIFIER, |at| [GREATEST, LEAST][at]),
        );
    }
    out.push_str(written);
}

/// The text of a constant in a database. An RDF term has its own.
pub fn of(constant: Term) -> String {
    if let Some(text) = constant.rdf_text() {
        return text.to_owned();
    }
    let mut text = String::new();
    spell(&constant.to_string(), &mut text);
    text
}

/// The inverse of [`spell`].
pub fn write(spelt: &[u8], out: &mut Vec<u8>) {
    let kind = char::from(spelt[0]);
    let start = match kind {
        INTEGER => INTEGER_PREFIX_BYTES,
        FUNCTION => spelt.iter().rposition(|&byte| byte == 0).map_or(1, |end| end + 1),
        _ => 1,
    };
    out.extend_from_slice(&spelt[start..]);
    if kind == STRING {
        out.push(b'"');
    }
}

/// The value of a spelt integer.
pub(crate) fn integer(spelt: &str) -> Option<i32> {
    spelt.get(INTEGER_PREFIX_BYTES..)?.parse().ok()
}

/// A dictionary and tables for the spelt rows of each output.
pub fn tables(
    texts: &[Vec<String>],
    outputs: &[Predicate],
) -> Result<(Terms, Vec<Vec<Table>>), Error> {
    let mut terms = Terms::default();
    let mut ids = terms.extend(texts.iter().flatten().map(String::as_str))?.into_iter();
    let table = |(texts, &output): (&Vec<String>, &Predicate)| {
        let mut rows = ids.by_ref().take(texts.len()).collect_vec();
        sort_rows(&mut rows, columns(output));
        let table = Table::of_sorted(&rows, columns(output), &Space::unlimited());
        table.map(|table| Vec::from_iter((!table.is_empty()).then_some(table)))
    };
    let tables = texts.iter().zip(outputs).map(table).try_collect()?;
    Ok((terms, tables))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_sort_as_terms_do_and_read_back() {
        let terms =
            "#inf -12 -3 0 9 10 a ab b \"\" \"a\" \"a!\" f(9) f(10) f(a) g(1) f(1,g(0)) #sup"
                .split(' ');
        let spelt: Vec<_> = terms.clone().map(|it| of(parse_term(it).unwrap())).collect();
        assert!(spelt.is_sorted_by(|a, b| a < b));
        for (term, spelt) in terms.zip(spelt) {
            let mut written = Vec::new();
            write(spelt.as_bytes(), &mut written);
            assert_eq!(written, term.as_bytes());
        }
    }
}
