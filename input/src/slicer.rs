//! The fast path for N-Triples and N-Quads: lines whose terms are already canonical are sliced.
//!
//! It accepts only lines that the full parser accepts, and gives the same triple. It never
//! reports a fault: any other line is left to that parser.

use crate::{
    Triple,
    dialect::Dialect,
    stops::{NONCHARACTER_LEAD, Stops},
    terms::has_scheme,
    vocabulary::XSD,
};

/// Slices the lines of one chunk. Its methods take the offset at which something may start, and
/// return the offset after it.
pub(crate) struct Slicer<'a> {
    text: &'a str,
    stops: Stops,
    dialect: &'a Dialect,
}

/// Holds the subject, the object and the graph of a line, if they are blank nodes and so need a prefix.
pub(crate) type Labels = [String; 3];

impl<'a> Slicer<'a> {
    pub fn new(text: &'a str, dialect: &'a Dialect) -> Self {
        Self { text, stops: Stops::of(text.as_bytes()), dialect }
    }

    /// The triple of the line at `start`, and the offset of the line's end.
    #[inline(always)]
    pub fn line<'s>(&'s self, start: usize, labels: &'s mut Labels) -> Option<(Triple<'s>, usize)> {
        let [subject_label, object_label, graph_label] = labels;
        let (subject, end) = self.node(start, subject_label)?;
        let start = self.spaces(end);
        let end = self.iri(start)?;
        let predicate = &self.text[start..end];
        let start = self.spaces(end);
        let (object, end) = if self.byte(start)? == b'"' {
            let end = self.literal(start)?;
            (&self.text[start..end], end)
        } else {
            self.node(start, object_label)?
        };
        let (graph, end) = self.statement_end(end, graph_label)?;
        Some((Triple { subject, predicate, object, graph }, end))
    }

    #[inline(always)]
    fn byte(&self, at: usize) -> Option<u8> {
        self.text.as_bytes().get(at).copied()
    }

    #[inline(always)]
    fn rest(&self, start: usize) -> &[u8] {
        &self.text.as_bytes()[start..]
    }

    #[inline(always)]
    fn skip_while(&self, mut at: usize, test: impl Fn(u8) -> bool) -> usize {
        while self.byte(at).is_some_and(&test) {
            at += 1;
        }
        at
    }

    #[inline(always)]
    fn spaces(&self, start: usize) -> usize {
        self.skip_while(start, |byte| matches!(byte, b' ' | b'\t'))
    }

    /// An optional graph name and the dot, after which the line must end.
    #[inline(always)]
    fn statement_end<'s>(
        &'s self,
        start: usize,
        label: &'s mut String,
    ) -> Option<(Option<&'s str>, usize)> {
        if self.rest(start).starts_with(b" .\n") {
            return Some((None, start + 2));
        }
        let (mut dot, mut graph) = (self.spaces(start), None);
        if self.dialect.quads && self.byte(dot)? != b'.' {
            let (name, end) = self.node(dot, label)?;
            (dot, graph) = (self.spaces(end), Some(name));
        }
        let end = self.spaces(dot + 1);
        (self.byte(dot)? == b'.' && matches!(self.byte(end), None | Some(b'\n' | b'\r')))
            .then_some((graph, end))
    }

    /// An IRI, or a blank node, which is written to `label`.
    #[inline(always)]
    fn node<'s>(&'s self, start: usize, label: &'s mut String) -> Option<(&'s str, usize)> {
        if let Some(end) = self.iri(start) {
            return Some((&self.text[start..end], end));
        }
        let end = self.blank_node(start)?;
        label.clone_from(&self.dialect.blank_prefix);
        label.push_str(&self.text[start + "_:".len()..end]);
        Some((label, end))
    }

    #[inline(always)]
    fn iri(&self, start: usize) -> Option<usize> {
        let inside = self.rest(start).strip_prefix(b"<")?;
        let close = self.stops.iri.next(start + 1);
        (self.byte(close)? == b'>' && has_scheme(inside)).then_some(close + 1)
    }

    /// A blank node whose label is ASCII and has no dot.
    fn blank_node(&self, start: usize) -> Option<usize> {
        let may_lead = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        let first = *self.rest(start).strip_prefix(b"_:")?.first()?;
        may_lead(first).then(|| self.skip_while(start + 2, |byte| may_lead(byte) || byte == b'-'))
    }

    #[inline(always)]
    fn literal(&self, start: usize) -> Option<usize> {
        let end = self.string(start)?;
        match self.rest(end) {
            [b'@', ..] => self.language(end + 1),
            [b'^', b'^', ..] => self.datatype(end + 2),
            _ => Some(end),
        }
    }

    /// A quoted string that escapes exactly what the canonical form escapes.
    #[inline(always)]
    fn string(&self, start: usize) -> Option<usize> {
        let mut at = start + 1;
        loop {
            at = self.stops.string.next(at);
            match self.rest(at) {
                [b'"', ..] => return Some(at + 1),
                [b'\\', b'"' | b'\\' | b'b' | b'f' | b'n' | b'r' | b't', ..] => at += 2,
                [NONCHARACTER_LEAD, ..]
                    if !self.text[at..].starts_with(['\u{fffe}', '\u{ffff}']) =>
                {
                    at += 1;
                }
                _ => return None,
            }
        }
    }

    /// A language tag in lower case.
    fn language(&self, start: usize) -> Option<usize> {
        let in_subtag = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
        let mut end = self.skip_while(start, |byte| byte.is_ascii_lowercase());
        if end == start {
            return None;
        }
        while self.byte(end) == Some(b'-') && self.byte(end + 1).is_some_and(in_subtag) {
            end = self.skip_while(end + 1, in_subtag);
        }
        Some(end)
    }

    /// Any datatype but `xsd:string`, which the canonical form leaves out.
    fn datatype(&self, start: usize) -> Option<usize> {
        let end = self.iri(start)?;
        (self.text[start + 1..end - 1].strip_prefix(XSD) != Some("string")).then_some(end)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, seq::IndexedRandom};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::{Batch, lines::parse_line};

    const SLICED: [&str; 10] = [
        "<http://a.org/é> <https://a.org/p> <urn:o> .",
        "<a+b:s>\t<urn:p>\t<urn:o>.",
        "<urn:s><urn:p>\"\" . ",
        "_:b-1 <urn:p> _:0a.",
        "_:ff <urn:p> \"chat\"@fr .",
        "_:_ <urn:p> \"a \\\"b\\\" \\\\ \\b\\f\\n\\r\\t <汉>\u{fffd}\"@de-ch-1996.",
        "<urn:s> <urn:p> \"1\"^^<http://www.w3.org/2001/XMLSchema#strings> .",
        "<urn:s> <urn:p> \"1\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString> .",
        "<urn:s> <urn:p> \"x\"@en <urn:graph> .",
        "<urn:s> <urn:p> _:o _:graph .",
    ];

    /// Whether the line is sliced. If it is, the full parser must agree.
    fn check(line: &str, quads: bool, offset: usize, ending: &str) -> bool {
        let dialect = Dialect { quads, blank_prefix: "_:f0_".into() };
        let text = format!("{}{line}{ending}", "\n".repeat(offset));
        let (slicer, mut labels) = (Slicer::new(&text, &dialect), Labels::default());
        let Some((triple, end)) = slicer.line(offset, &mut labels) else { return false };
        let line = line.split(['\n', '\r']).next().unwrap();
        assert_eq!(end, offset + line.len(), "{line:?}");
        let mut scratch = Batch::default();
        assert_eq!(
            parse_line(line.as_bytes(), &dialect, &mut scratch),
            Ok(Some(triple)),
            "{line:?}"
        );
        true
    }

    #[test]
    fn common_lines_are_sliced_at_any_offset() {
        for offset in 0..130 {
            let long = format!("<urn:{0}> <urn:p> \"{0}\" .", "x".repeat(3 * offset));
            for line in SLICED.into_iter().chain([&*long]) {
                for ending in ["", "\n", "\r\n"] {
                    assert!(check(line, true, offset, ending), "{line}");
                }
            }
        }
    }

    #[test]
    fn edited_lines_agree_with_the_full_parser() {
        let random = &mut ChaCha8Rng::seed_from_u64(0);
        let alphabet: Vec<_> =
            ('\0'..='\u{80}').chain("\u{feff}\u{fffe}\u{ffff}é  ..--\"\\<>@^_:0".chars()).collect();
        let mut sliced = 0;
        for _ in 0..300_000 {
            let mut line: Vec<_> = SLICED.choose(random).unwrap().chars().collect();
            for _ in 0..random.random_range(1..4) {
                let at = random.random_range(0..line.len());
                match random.random_range(0..10) {
                    0 => line.truncate(at + 1),
                    1..4 if line.len() > 1 => _ = line.remove(at),
                    4..7 => line[at] = *alphabet.choose(random).unwrap(),
                    _ => line.insert(at, *alphabet.choose(random).unwrap()),
                }
            }
            let (line, ending) = (String::from_iter(line), ["", "\n"].choose(random).unwrap());
            sliced += u32::from(check(&line, random.random(), random.random_range(0..64), ending));
        }
        assert!(sliced > 20_000, "only {sliced} lines were compared");
    }
}
