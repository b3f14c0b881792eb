//! SPARQL's functions.

use std::{borrow::Cow, cell::Cell, mem::take, sync::Arc};

use md5::Digest;
use owlplan_input::vocabulary::{RDF, XSD};
use owlplan_system::resources::Stop;
use owlplan_values::{
    Pattern, PatternError,
    xpath::{self, Item, Moment, Number, Rounding, Span},
};
use oxiri::Iri;
use oxrdf::{BlankNode, Literal};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use spargebra::algebra::Function;

use crate::{
    error::{Error, Result},
    scope::Scope,
};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// One string may take one part in this many of the memory, since it is copied a few times.
const MEMORY_PARTS: usize = 8;

/// What the calls of one thread share.
pub(super) struct Context {
    scope: Scope,
    /// What makes the whole query fail, where an error would only leave one result out.
    failure: Cell<Option<Error>>,
    /// Whether a call may have taken long, since the clock was last read.
    pub(super) was_slow: Cell<bool>,
}

impl Context {
    pub fn new(scope: &Scope) -> Self {
        Self { scope: scope.clone(), failure: Cell::new(None), was_slow: Cell::new(false) }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// The result, unless there is an error. A constant `pattern` is compiled already. `row` tells the rows apart.
    pub(super) fn call<'a>(
        &self,
        function: &Function,
        arguments: &mut [Item<'a>],
        pattern: Option<&Arc<Pattern>>,
        row: u64,
    ) -> Option<Item<'a>> {
        use Function::*;
        let own = |item: &mut Item<'a>| std::mem::replace(item, Item::Boolean(false));
        let is_node = |item: &Item<'_>| matches!(item, Item::Iri(_) | Item::BlankNode(_));
        let uuid = || uuid::Builder::from_random_bytes(rand::random()).into_uuid();
        Some(match (function, arguments) {
            (Str, [it]) => Item::text(own(it).lexical()?),
            (Datatype, [it]) => Item::Iri(own(it).datatype()?),
            (Lang, [Item::Text(_, tag)]) => Item::text(take(tag)),
            (Lang, [it]) if !is_node(it) => Item::text(""),
            (IsIri, [it]) => Item::Boolean(matches!(it, Item::Iri(_))),
            (IsBlank, [it]) => Item::Boolean(matches!(it, Item::BlankNode(_))),
            (IsLiteral, [it]) => Item::Boolean(!is_node(it)),
            (IsNumeric, [it]) => Item::Boolean(matches!(it, Item::Number(_))),
            (Custom(datatype), [it]) => own(it).cast(datatype.as_str().strip_prefix(XSD)?)?,
            (Iri, [it @ Item::Iri(_)]) => own(it),
            (Iri, [it]) => Item::Iri(self.resolve(simple(it)?)?.into()),
            (BNode, []) => Item::BlankNode(BlankNode::default().into_string().into()),
            // A label names one node within a row, and another in the next row.
            (BNode, [it]) => {
                Item::BlankNode(format!("made{row}x{}", hash::<md5::Md5>(simple(it)?)).into())
            }
            (Rand, []) => Item::Number(Number::Double(rand::random())),
            (Now, []) => Item::Moment(Moment::DateTime(self.scope.now)),
            (Uuid, []) => Item::Iri(uuid().urn().to_string().into()),
            (StrUuid, []) => Item::text(uuid().to_string()),
            (Abs, [Item::Number(it)]) => Item::Number(it.abs()),
            (Ceil, [Item::Number(it)]) => Item::Number(it.rounded(Rounding::Ceiling)),
            (Floor, [Item::Number(it)]) => Item::Number(it.rounded(Rounding::Floor)),
            (Round, [Item::Number(it)]) => Item::Number(it.rounded(Rounding::Nearest)),
            (Adjust, [Item::Moment(it), Item::Span(zone)]) => Item::Moment(it.in_zone(*zone)?),
            (_, [Item::Moment(it)]) => of_moment(function, *it)?,
            (Concat, all) => self.concatenate(all)?,
            (Regex, [Item::Text(text, _), sought, flags @ ..]) => {
                Item::Boolean(self.usable(self.pattern(pattern, sought, flags)?.is_match(text))?)
            }
            (Replace, [Item::Text(text, tag), sought, with, flags @ ..]) => {
                let pattern = self.pattern(pattern, sought, flags)?;
                let replaced = pattern
                    .replacement(simple(with)?)
                    .and_then(|it| pattern.replace(text, &it, self.most_bytes()));
                Item::Text(
                    self.usable(replaced).filter(|it| self.fits(it.len()))?.into(),
                    take(tag),
                )
            }
            (_, [Item::Text(text, tag), rest @ ..]) => {
                of_text(function, take(text), take(tag), rest)?
            }
            _ => return None,
        })
    }

    fn resolve(&self, iri: &str) -> Option<String> {
        let resolved = self
            .scope
            .base
            .as_ref()
            .map_or_else(|| Iri::parse(iri.to_owned()), |base| base.resolve(iri));
        resolved.ok().map(Iri::into_inner)
    }

    fn pattern(
        &self,
        constant: Option<&Arc<Pattern>>,
        text: &Item<'_>,
        flags: &[Item<'_>],
    ) -> Option<Arc<Pattern>> {
        let pattern = match constant {
            Some(constant) => constant.clone(),
            None => {
                self.usable(Pattern::new(simple(text)?, flags.first().map_or(Some(""), simple)?))?
            }
        };
        self.was_slow.set(constant.is_none() || pattern.backtracks());
        Some(pattern)
    }

    fn usable<T>(&self, result: std::result::Result<T, PatternError>) -> Option<T> {
        if let Err(PatternError::TooHard(message)) = &result {
            self.failure.set(Some(Error::Pattern(message.clone())));
        }
        result.ok()
    }

    fn most_bytes(&self) -> usize {
        self.scope.memory.bytes() / MEMORY_PARTS
    }

    /// Whether a string may be so long. If not, the query fails.
    fn fits(&self, bytes: usize) -> bool {
        if bytes > self.most_bytes() {
            self.failure.set(Some(Stop::Memory(self.scope.memory).into()));
        }
        bytes <= self.most_bytes()
    }

    /// The result has a language tag if all the parts have the same.
    fn concatenate<'a>(&self, parts: &[Item<'a>]) -> Option<Item<'a>> {
        let (mut whole, mut common) = (String::new(), None);
        for part in parts {
            let Item::Text(text, tag) = part else { return None };
            self.fits(whole.len() + text.len()).then(|| whole += text)?;
            common =
                Some(common.map_or(Some(tag), |common: Option<_>| common.filter(|it| *it == tag)));
        }
        Some(Item::Text(whole.into(), common.flatten().cloned().unwrap_or_default()))
    }
}

/// The text of a string with no language tag.
fn simple<'i>(item: &'i Item<'_>) -> Option<&'i str> {
    match item {
        Item::Text(text, tag) if tag.is_empty() => Some(text),
        _ => None,
    }
}

fn hash<H: Digest>(text: &str) -> String {
    hex::encode(H::digest(text))
}

fn of_moment(function: &Function, moment: Moment) -> Option<Item<'static>> {
    let of_calendar = |at: usize| moment.calendar()[at].map(|it| Item::Number(it.into()));
    let of_clock = |at: usize| moment.clock().map(|it| Item::Number(it[at].clone()));
    match function {
        Function::Year => of_calendar(0),
        Function::Month => of_calendar(1),
        Function::Day => of_calendar(2),
        Function::Hours => of_clock(0),
        Function::Minutes => of_clock(1),
        Function::Seconds => of_clock(2),
        Function::Timezone => moment.zone().map(|zone| Item::Span(Span::DayTime(zone.into()))),
        Function::Tz => {
            Some(Item::text(moment.zone().map_or_else(String::new, |zone| zone.to_string())))
        }
        _ => None,
    }
}

/// The functions whose first argument is a string, which has this `text` and `tag`.
fn of_text<'a>(
    function: &Function,
    text: Cow<'a, str>,
    tag: Cow<'a, str>,
    rest: &mut [Item<'a>],
) -> Option<Item<'a>> {
    use Function::*;
    let part = |part: Option<&str>| {
        part.map_or(Item::text(""), |it| Item::Text(it.to_owned().into(), tag.clone()))
    };
    Some(match (function, rest) {
        (StrLen, []) => Item::Number((text.chars().count() as i64).into()),
        (UCase, []) => Item::Text(text.to_uppercase().into(), tag),
        (LCase, []) => Item::Text(text.to_lowercase().into(), tag),
        (EncodeForUri, []) => Item::text(utf8_percent_encode(&text, RESERVED).to_string()),
        (SubStr, [Item::Number(start)]) => {
            part(Some(xpath::substring(&text, start.to_f64(), None)))
        }
        (SubStr, [Item::Number(start), Item::Number(length)]) => {
            part(Some(xpath::substring(&text, start.to_f64(), Some(length.to_f64()))))
        }
        (_, [Item::Text(_, other)]) if !other.is_empty() && *other != tag => return None,
        (Contains, [Item::Text(sought, _)]) => Item::Boolean(text.contains(&**sought)),
        (StrStarts, [Item::Text(sought, _)]) => Item::Boolean(text.starts_with(&**sought)),
        (StrEnds, [Item::Text(sought, _)]) => Item::Boolean(text.ends_with(&**sought)),
        (StrBefore, [Item::Text(sought, _)]) => part(text.split_once(&**sought).map(|it| it.0)),
        (StrAfter, [Item::Text(sought, _)]) => part(text.split_once(&**sought).map(|it| it.1)),
        _ if !tag.is_empty() => return None,
        (LangMatches, [Item::Text(range, _)]) => Item::Boolean(matches_language(&text, range)),
        (StrLang, [Item::Text(tag, _)]) => {
            let checked = Literal::new_language_tagged_literal("", &**tag).ok()?;
            Item::Text(text, checked.language()?.to_owned().into())
        }
        (StrDt, [Item::Iri(datatype)]) if datatype.strip_prefix(RDF) != Some("langString") => {
            Item::typed(text, take(datatype))
        }
        (Md5, []) => Item::text(hash::<md5::Md5>(&text)),
        (Sha1, []) => Item::text(hash::<sha1::Sha1>(&text)),
        (Sha256, []) => Item::text(hash::<sha2::Sha256>(&text)),
        (Sha384, []) => Item::text(hash::<sha2::Sha384>(&text)),
        (Sha512, []) => Item::text(hash::<sha2::Sha512>(&text)),
        _ => return None,
    })
}

/// The basic filtering of RFC 4647.
fn matches_language(tag: &str, range: &str) -> bool {
    match tag.split_at_checked(range.len()) {
        _ if range == "*" => !tag.is_empty(),
        Some((start, rest)) => {
            start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
        }
        None => false,
    }
}
