//! The ids of terms, across several dictionaries.

use std::ops::Range;

use super::{Dictionary, Interner, Position};
use crate::{Id, Space, error::Result};

/// The most terms that a [`Decoder`] remembers, and the most bytes of their text.
const REMEMBERED_TERMS: usize = 1 << 17;
const REMEMBERED_BYTES: usize = 4 << 20;
/// A longer term is not remembered, as it would push out many others.
const LONGEST_REMEMBERED: usize = REMEMBERED_BYTES / 64;
/// Buffers that a term has made larger than this are given up once another term is read.
const KEPT_BUFFER_BYTES: usize = 1 << 20;

/// Terms and their ids. They come in parts with consecutive ranges of ids, and within a part the
/// ids are in the order of the terms' text.
#[derive(Clone, Default)]
pub struct Terms {
    parts: Vec<(Range<Id>, Dictionary)>,
}

impl Terms {
    /// Adds a part whose terms are all new.
    pub(crate) fn push(&mut self, dictionary: Dictionary) {
        if dictionary.len() > 0 {
            self.parts.push((self.end()..self.end() + dictionary.len() as Id, dictionary));
        }
    }

    /// The number of terms, which is the first id that is not in use.
    pub fn end(&self) -> Id {
        self.parts.last().map_or(0, |(ids, _)| ids.end)
    }

    /// The ids of each part.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Range<Id>> {
        self.parts.iter().map(|(ids, _)| ids.clone())
    }

    /// The same, each with its dictionary.
    pub(crate) fn dictionaries(&self) -> impl Iterator<Item = (Range<Id>, &Dictionary)> {
        self.parts.iter().map(|(ids, dictionary)| (ids.clone(), dictionary))
    }

    /// The id of a term, if it has one.
    pub fn id(&self, text: &str) -> Result<Option<Id>> {
        self.finder()(text.as_bytes())
    }

    /// As [`Self::id`], for many terms. It is quickest if they come in ascending order.
    pub(crate) fn finder(&self) -> impl FnMut(&[u8]) -> Result<Option<Id>> {
        self.finder_from(0)
    }

    /// The same for the parts whose ids are at least `start`.
    pub(crate) fn finder_from(&self, start: Id) -> impl FnMut(&[u8]) -> Result<Option<Id>> {
        let parts = &self.parts[self.parts.partition_point(|(ids, _)| ids.start < start)..];
        let mut positions: Vec<_> = parts.iter().map(|_| Position::default()).collect();
        move |text| {
            for ((ids, dictionary), position) in parts.iter().zip(&mut positions) {
                if let Ok(number) = dictionary.find(text, position)? {
                    return Ok(Some(ids.start + number as Id));
                }
            }
            Ok(None)
        }
    }

    /// For each part, the ids of the terms that start with an ASCII character.
    pub fn starting_with(&self, first: u8) -> Result<Vec<Range<Id>>> {
        self.with_prefix(&[first])
    }

    /// For each part, the ids of the terms that start with some text in UTF-8, which is not empty.
    pub fn with_prefix(&self, prefix: &[u8]) -> Result<Vec<Range<Id>>> {
        let mut next = prefix.to_vec();
        // No byte of UTF-8 is the highest one.
        *next.last_mut().expect("it is not empty") += 1;
        let range = |(ids, dictionary): &(Range<Id>, Dictionary)| {
            let before = |text: &[u8]| -> Result<Id> {
                let (Ok(number) | Err(number)) = dictionary.find(text, &mut Position::default())?;
                Ok(ids.start + number as Id)
            };
            Ok(before(prefix)?..before(&next)?)
        };
        self.parts.iter().map(range).collect()
    }

    /// Whether some term starts with an ASCII character.
    pub fn has_any_starting_with(&self, first: u8) -> Result<bool> {
        Ok(self.starting_with(first)?.iter().any(|ids| !ids.is_empty()))
    }

    /// Gives the id of each of `texts`. Those that have none yet become a new part, in memory.
    pub fn extend<'t>(&mut self, texts: impl IntoIterator<Item = &'t str>) -> Result<Vec<Id>> {
        let (mut new, start) = (Interner::default(), self.end());
        let mut find = self.finder();
        let id = |text: &str| {
            Ok(find(text.as_bytes())?.unwrap_or_else(|| start + new.intern(text.as_bytes())))
        };
        let mut ids = texts.into_iter().map(id).collect::<Result<Vec<_>>>()?;
        drop(find);
        let (terms, places) = new.into_terms(&Space::unlimited())?;
        terms.parts.into_iter().for_each(|(_, dictionary)| self.push(dictionary));
        for id in ids.iter_mut().filter(|id| **id >= start) {
            *id = start + places[(*id - start) as usize];
        }
        Ok(ids)
    }

    /// Turns ids into text. It is quickest if they ascend.
    pub fn decoder(&self) -> Decoder {
        Decoder {
            terms: self.clone(),
            positions: self.parts.iter().map(|_| Position::default()).collect(),
            huge: None,
            remembered: Vec::new(),
            remembered_text: Vec::new(),
        }
    }

    /// As [`Self::decoder`], for about `expected` ids that come in any order and may repeat.
    pub fn remembering_decoder(&self, expected: usize) -> Decoder {
        let slots = expected.min(self.end() as usize).min(REMEMBERED_TERMS).next_power_of_two();
        Decoder { remembered: vec![Remembered::NOTHING; slots], ..self.decoder() }
    }
}

/// Turns ids into text.
pub struct Decoder {
    terms: Terms,
    positions: Vec<Position>,
    /// The term that was decoded last and its part, if that has left large buffers.
    huge: Option<(Id, usize)>,
    /// By the low bits of the id, a term that was decoded lately.
    remembered: Vec<Remembered>,
    remembered_text: Vec<u8>,
}

#[derive(Clone)]
struct Remembered {
    id: Id,
    text: Range<u32>,
}

impl Remembered {
    const NOTHING: Self = Self { id: Id::MAX, text: 0..0 };
}

impl Decoder {
    /// The UTF-8 of the term with this id, which must be in use.
    #[inline]
    pub fn bytes(&mut self, id: Id) -> Result<&[u8]> {
        let slot = id as usize & self.remembered.len().wrapping_sub(1);
        if let Some(Remembered { text, .. }) = self.remembered.get(slot).filter(|it| it.id == id) {
            return Ok(&self.remembered_text[text.start as usize..text.end as usize]);
        }
        if let Some((_, part)) = self.huge.take_if(|&mut (huge, _)| huge != id) {
            self.positions[part] = Position::default();
        }
        let part = self.terms.parts.iter().position(|(ids, _)| id < ids.end);
        let part = part.expect("only ids that are in use are decoded");
        let (ids, dictionary) = &self.terms.parts[part];
        let position = &mut self.positions[part];
        dictionary.read((id - ids.start) as usize, position)?;
        if position.bytes() > KEPT_BUFFER_BYTES {
            self.huge = Some((id, part));
        }
        let text = position.text();
        if !self.remembered.is_empty() && text.len() <= LONGEST_REMEMBERED {
            if self.remembered_text.len() > REMEMBERED_BYTES {
                self.remembered_text.clear();
                self.remembered.fill(Remembered::NOTHING);
            }
            let start = self.remembered_text.len() as u32;
            self.remembered_text.extend_from_slice(text);
            self.remembered[slot] =
                Remembered { id, text: start..self.remembered_text.len() as u32 };
        }
        Ok(text)
    }

    /// The text of the term with this id, which must be in use.
    pub fn text(&mut self, id: Id) -> Result<&str> {
        let text = simdutf8::basic::from_utf8(self.bytes(id)?);
        Ok(text.expect("every term was text when it was stored"))
    }
}
