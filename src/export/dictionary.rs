//! Integers for terms. The engine loads them in half the time, and the text stays outside it.

use lasso::{Key, Rodeo, Spur};
use owlplan_rewriting::constant;
use rustc_hash::FxBuildHasher;

/// Numbers terms in N-Triples syntax from 1. 0 fills the columns that no rule reads.
pub struct Dictionary(Rodeo<Spur, FxBuildHasher>);

impl Default for Dictionary {
    fn default() -> Self {
        Self(Rodeo::with_hasher(FxBuildHasher))
    }
}

impl Dictionary {
    pub(crate) fn number(&mut self, term: &str) -> u32 {
        self.0.get_or_intern(term).into_usize() as u32 + 1
    }

    pub(crate) fn term(&self, number: u32) -> Option<&str> {
        self.0.try_resolve(&Spur::try_from_usize((number as usize).checked_sub(1)?)?)
    }

    /// Whether every number fits the engines' signed 32 bits.
    pub(crate) fn fits(&self) -> bool {
        i32::try_from(self.0.len()).is_ok()
    }

    /// A program with numbers in place of its strings, in its annotations too, and without its comments.
    pub(crate) fn translate(&mut self, program: &str) -> String {
        let mut translated = String::new();
        for line in program.lines().filter(|line| {
            !line.trim_start().starts_with('%') || line.trim_start().starts_with("%@")
        }) {
            for (at, piece) in line.split('"').enumerate() {
                match at % 2 {
                    0 => translated.push_str(piece),
                    _ => translated.push_str(
                        itoa::Buffer::new().format(self.number(&constant::decode(piece))),
                    ),
                }
            }
            translated.push('\n');
        }
        translated
    }
}
