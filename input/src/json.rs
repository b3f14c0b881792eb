//! JSON files that have a format version.

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Diagnostic, Position, Source};

/// JSON as all our files have it.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("our formats have only string keys") + "\n"
}

/// Reads a file whose format is at most `version`.
pub fn from_json<T: DeserializeOwned>(source: &Source, version: u32) -> Result<T, Diagnostic> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: u32,
    }
    let text = source.read()?;
    let malformed = |error: serde_json::Error| {
        let message = error.to_string();
        source
            .error(message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause))
            .at(Position::new(error.line() as u64, error.column() as u64))
    };
    match serde_json::from_str::<Versioned>(&text).map_err(malformed)?.format_version {
        found if (1..=version).contains(&found) => serde_json::from_str(&text).map_err(malformed),
        found => Err(source
            .error(format!(
                "its format has version {found}, and this owlplan reads up to version {version}"
            ))
            .hint("upgrade owlplan")),
    }
}
