//! A fault in an input, with its place.

use std::{fmt, io};

/// A place in a text. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The line.
    pub line: u64,
    /// The column in characters, if the parser tells it.
    pub column: Option<u64>,
}

impl Position {
    /// A whole line.
    pub fn line(line: u64) -> Self {
        Self { line, column: None }
    }

    /// One character.
    pub fn new(line: u64, column: u64) -> Self {
        Self { line, column: Some(column) }
    }

    /// The place of a byte offset in `text`.
    pub fn of_offset(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = before.matches('\n').count() + 1;
        Self::new(line as u64, before[start..].chars().count() as u64 + 1)
    }
}

/// Whether an input could not be read, is wrong, or takes too much.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The system could not read or write it.
    Io(io::ErrorKind),
    /// Its content is malformed or unsupported.
    Content,
    /// Work on it was stopped at its limit on time.
    TimedOut,
    /// Work on it would have passed its limit on memory.
    OutOfMemory,
    /// Work on it was cancelled.
    Cancelled,
}

/// What is wrong with an input, where, and what may help.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The kind of fault.
    pub fault: Fault,
    /// The input's name.
    pub file: String,
    /// The place in it.
    pub position: Option<Position>,
    /// The cause.
    pub message: String,
    /// A way out.
    pub hint: Option<String>,
    /// A way out that names a command or an option.
    command_hint: Option<Box<str>>,
    is_inconsistency: bool,
}

impl Diagnostic {
    /// A fault in the content of `file`.
    pub fn new(file: impl fmt::Display, message: impl fmt::Display) -> Self {
        let (file, message) = (file.to_string(), message.to_string());
        Self {
            fault: Fault::Content,
            file,
            position: None,
            message,
            hint: None,
            command_hint: None,
            is_inconsistency: false,
        }
    }

    /// A failed read or write. A diagnostic that one of our readers wrapped comes back as it was.
    pub fn io(file: impl fmt::Display, error: &io::Error) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            Some(inner) => inner.clone(),
            None => Self { fault: Fault::Io(error.kind()), ..Self::new(file, error) },
        }
    }

    /// Adds the place.
    pub fn at(self, position: impl Into<Option<Position>>) -> Self {
        Self { position: position.into(), ..self }
    }

    /// Sets the kind of fault.
    #[doc(hidden)]
    pub fn because(self, fault: Fault) -> Self {
        Self { fault, ..self }
    }

    /// Whether it says that a knowledge base is inconsistent, or that a change would make it so.
    pub fn is_inconsistency(&self) -> bool {
        self.is_inconsistency
    }

    /// Makes it say that.
    #[doc(hidden)]
    pub fn of_inconsistency(self) -> Self {
        Self { is_inconsistency: true, ..self }
    }

    /// Adds a way out.
    pub fn hint(self, hint: impl fmt::Display) -> Self {
        Self { hint: Some(hint.to_string()), ..self }
    }

    /// Adds a way out for users of the command line. The alternate format, `{:#}`, shows it in place of
    /// the hint.
    #[doc(hidden)]
    pub fn command_hint(self, hint: impl fmt::Display) -> Self {
        Self { command_hint: Some(hint.to_string().into()), ..self }
    }

    /// Whether it has a way out of either kind.
    #[doc(hidden)]
    pub fn has_hint(&self) -> bool {
        self.hint.is_some() || self.command_hint.is_some()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(Position { line, column }) = self.position {
            write!(f, ":{line}")?;
            column.map_or(Ok(()), |column| write!(f, ":{column}"))?;
        }
        write!(f, ": {}", self.message)?;
        let hint = self.command_hint.as_deref().filter(|_| f.alternate()).or(self.hint.as_deref());
        hint.map_or(Ok(()), |hint| write!(f, "\n  hint: {hint}"))
    }
}

impl std::error::Error for Diagnostic {}

impl From<Diagnostic> for io::Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(io::ErrorKind::InvalidData, diagnostic)
    }
}
