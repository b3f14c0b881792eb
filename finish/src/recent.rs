//! Remembers what was worked out from the text of terms, since the same ones come again and again.

use owlplan_store::{Decoder, Id, Result};
use rustc_hash::FxHashMap;

use crate::lexicon::Lexicon;

/// The most bytes that it remembers.
const MAX_BYTES: usize = 4 << 20;

pub(crate) struct Recent<T> {
    read: fn(&str) -> T,
    known: FxHashMap<Id, T>,
    decoder: Decoder,
}

impl<T: Clone> Recent<T> {
    pub fn new(read: fn(&str) -> T, lexicon: &Lexicon) -> Self {
        Self { read, known: FxHashMap::default(), decoder: lexicon.terms.decoder() }
    }

    /// What `read` makes of the text of a term.
    #[inline]
    pub fn get(&mut self, id: Id, lexicon: &Lexicon) -> Result<T> {
        if let Some(value) = self.known.get(&id) {
            return Ok(value.clone());
        }
        if self.known.len() * size_of::<(Id, T)>() >= MAX_BYTES {
            self.known.clear();
        }
        let value = (self.read)(lexicon.text(id, &mut self.decoder)?);
        Ok(self.known.entry(id).or_insert(value).clone())
    }
}
