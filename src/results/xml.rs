//! What XML cannot hold, or would change.

use std::io::{self, Write};

use itertools::Itertools;
use oxrdf::Term;

/// A parser reads a raw carriage return as a line feed, and the serializers leave it raw.
pub(super) struct EscapedReturns<'o>(pub &'o mut dyn Write);

impl Write for EscapedReturns<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut pieces = Itertools::intersperse(bytes.split(|&byte| byte == b'\r'), b"&#13;");
        pieces.try_for_each(|piece| self.0.write_all(piece)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub(super) fn require_fit(term: &Term) -> io::Result<()> {
    let is_control =
        |c: char| c < ' ' && !"\t\n\r".contains(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    match term {
        Term::Literal(literal) if literal.value().contains(is_control) => {
            Err(unsupported(format!("XML cannot hold the control character in {term}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn unsupported(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, format!("{message}; ask for another format"))
}
