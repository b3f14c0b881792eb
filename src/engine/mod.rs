//! The engines that evaluate programs.

pub(crate) mod clingo;
mod idlv;
pub mod spark;

use std::path::{Path, PathBuf};

pub use self::idlv::Idlv;
use crate::{
    export::{self, Dictionary},
    store::Saved,
    usage::Usage,
};

/// An engine, ready to be used.
pub enum Engine {
    Clingo,
    Idlv(Idlv),
    Spark(spark::Cluster),
}

/// A program's answers, as numbers of a dictionary.
#[derive(Default)]
pub(crate) struct Rows {
    pub numbers: Vec<u32>,
    pub count: usize,
    pub usage: Option<Usage>,
    /// The engine's own time, if it ran before it was asked.
    pub seconds: Option<f64>,
    /// Where the answers are, if they were not fetched.
    pub left_in: Option<PathBuf>,
}

/// An engine that has been given the data.
pub(crate) trait Evaluator {
    fn evaluate(&mut self, saved: &Saved) -> Result<Rows, String>;
    fn dictionary(&self) -> &Dictionary;
}

/// I-DLV, or else clingo, on the facts that were exported to `folder`.
pub(crate) struct Local<'a> {
    pub idlv: Option<&'a Idlv>,
    pub dictionary: Dictionary,
    pub folder: &'a Path,
}

impl Evaluator for Local<'_> {
    fn evaluate(&mut self, saved: &Saved) -> Result<Rows, String> {
        let (program, facts) =
            (self.dictionary.translate(&saved.program), export::path(self.folder, &saved.name));
        if !self.dictionary.fits() {
            return Err(
                "the data has more terms than the engine's integers can number; use --engine spark"
                    .into(),
            );
        }
        let rows = match self.idlv {
            Some(idlv) => idlv.numbered_answers(&program, &facts, self.folder),
            None => clingo::numbered_answers(&program, &facts),
        };
        // The folder goes in the end anyway. This only frees the disk sooner.
        let _ = std::fs::remove_file(facts);
        rows
    }

    fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }
}
