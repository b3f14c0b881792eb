//! The text of each id: the engine's terms, and those that the steps compute.

use owlplan_store::{Account, Decoder, Id, Interner, Reservation, Result, Terms};

use crate::rows::UNBOUND;

/// Gives each term one id, so that rows can be compared without their text.
pub(crate) struct Lexicon {
    pub terms: Terms,
    /// The computed terms, and the id of each. If `terms` lacks one, its id is its number after theirs.
    computed: Interner,
    ids: Vec<Id>,
    /// The bytes of the longest of them.
    pub longest: usize,
    held: Reservation,
}

impl Lexicon {
    pub fn new(terms: &Terms, memory: &Account) -> Result<Self> {
        let (computed, held) = (Interner::default(), memory.hold(0)?);
        Ok(Self { terms: terms.clone(), computed, ids: Vec::new(), longest: 0, held })
    }

    /// The id of a term in N-Triples syntax.
    pub fn id(&mut self, text: &str) -> Result<Id> {
        let before = self.computed.bytes();
        let number = self.computed.intern(text.as_bytes());
        if number as usize == self.ids.len() {
            self.held.grow(self.computed.bytes() - before)?;
            self.longest = self.longest.max(text.len());
            self.ids.push(self.terms.id(text)?.unwrap_or(self.terms.end() + number));
        }
        Ok(self.ids[number as usize])
    }

    /// The text of an id. `decoder` is one of [`Self::terms`].
    pub fn text<'t>(&'t self, id: Id, decoder: &'t mut Decoder) -> Result<&'t str> {
        if id < self.terms.end() { decoder.text(id) } else { Ok(self.computed_text(id)) }
    }

    /// The text of an id that the engine's terms lack.
    pub fn computed_text(&self, id: Id) -> &str {
        match id {
            UNBOUND => "",
            _ => str::from_utf8(self.computed.text(id - self.terms.end())).expect("it was text"),
        }
    }

    /// The first id that no term has.
    pub fn end(&self) -> Id {
        self.terms.end() + self.ids.len() as Id
    }

    /// Terms that have all the ids of `lists`, which are changed to suit them.
    pub fn into_terms(self, lists: &mut [&mut Vec<Id>]) -> Result<Terms> {
        let (mut terms, end) = (self.terms.clone(), self.terms.end());
        let mut new: Vec<_> =
            lists.iter().flat_map(|it| it.iter().copied()).filter(|&id| id >= end).collect();
        new.sort_unstable();
        new.dedup();
        if !new.is_empty() {
            let settled = terms.extend(new.iter().map(|&id| self.computed_text(id)))?;
            for id in lists.iter_mut().flat_map(|it| it.iter_mut()).filter(|id| **id >= end) {
                *id = settled[new.partition_point(|other| other < id)];
            }
        }
        Ok(terms)
    }
}
