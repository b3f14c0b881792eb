//! What came of each query of a batch, as errors, JSON and rows of a table.

use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    Error,
    cli::{Status, terminal::Terminal},
};

/// What came of each query of a batch.
pub struct Outcomes<'a, T>(pub &'a [(String, Result<T, Error>)]);

impl<T> Outcomes<'_, T> {
    /// Prints the errors, and gives the status that they make.
    pub fn report(&self, terminal: &Terminal) -> Status {
        let errors: Vec<_> =
            self.0.iter().filter_map(|(_, result)| result.as_ref().err()).collect();
        errors.iter().for_each(|error| terminal.error(error));
        if errors.is_empty() { Status::Done } else { Status::Failed }
    }

    /// An object for each: its name, and its error or the fields of `fields`.
    pub fn json<F: Serialize>(&self, fields: impl Fn(&T) -> F) -> Vec<Value> {
        let object = |(name, result): &(String, Result<T, Error>)| {
            let mut object = result.as_ref().map_or_else(
                |error| json!({ "error": format!("{error:#}") }),
                |value| json!(fields(value)),
            );
            object["name"] = json!(name);
            object
        };
        self.0.iter().map(object).collect()
    }

    /// A row for each: its name, and `failed` or its `cells`.
    pub fn rows(&self, cells: impl Fn(&T) -> Vec<String>) -> Vec<Vec<String>> {
        self.0
            .iter()
            .map(|(name, result)| {
                [vec![name.clone()], result.as_ref().map_or(vec!["failed".into()], &cells)].concat()
            })
            .collect()
    }
}
