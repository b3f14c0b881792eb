//! Random regular expressions of XPath, and a matcher that tries every way.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// The characters of the texts. The last two are a space that XSD has not as one, and an Arabic digit.
const ALPHABET: &str = "abé1_-+& \n\r\u{a0}٣";
/// Each with the characters of the alphabet that it matches, or with `false` those that it does not.
const ATOMS: [(&str, &str, bool); 16] = [
    ("a", "a", true),
    ("b", "b", true),
    ("&", "&", true),
    (r"\-", "-", true),
    (r"\+", "+", true),
    (r"\n", "\n", true),
    (r"\w", "abé1+٣", true),
    (r"\W", "abé1+٣", false),
    (r"\d", "1٣", true),
    (r"\s", " \n\r", true),
    (r"\S", " \n\r", false),
    (r"\i", "abé_٣", true),
    (r"\c", "abé1_-٣", true),
    (r"\p{Ll}", "abé", true),
    (r"\P{IsBasicLatin}", "é\u{a0}٣", true),
    ("0-9", "1", true),
];

enum Pattern {
    OneOf(BTreeSet<char>),
    Sequence(Vec<Self>),
    Choice(Vec<Self>),
    Repeated(Box<Self>, usize, usize),
}

/// A call of `REGEX`, and its value.
pub fn case(random: &mut ChaCha8Rng) -> (String, String) {
    let (alphabet, length) = (ALPHABET.chars().collect_vec(), random.random_range(0..5));
    let text = (0..length).map(|_| *alphabet.choose(random).unwrap()).collect_vec();
    let (is_whole, dot_is_all) = (random.random_bool(0.5), random.random_bool(0.3));
    let (written, pattern) = pattern(random, 3, dot_is_all);
    let (written, holds) = match is_whole {
        true => (format!("^({written})$"), pattern.ends(&text, 0).contains(&length)),
        false => (written, (0..=length).any(|at| !pattern.ends(&text, at).is_empty())),
    };
    let quoted = |it: &str| it.replace('\\', r"\\").replace('\n', r"\n").replace('\r', r"\r");
    let (text, flags) = (String::from_iter(text), if dot_is_all { "s" } else { "" });
    let call = format!("REGEX('{}', '{}', '{flags}')", quoted(&text), quoted(&written));
    (call, format!("{holds} boolean"))
}

fn pattern(random: &mut ChaCha8Rng, depth: u32, dot_is_all: bool) -> (String, Pattern) {
    let kind = random.random_range(if depth == 0 { 0..3 } else { 0..8 });
    let mut two =
        || -> (Vec<_>, Vec<_>) { (0..2).map(|_| pattern(random, depth - 1, dot_is_all)).unzip() };
    let one_of = |(text, set)| (text, Pattern::OneOf(set));
    match kind {
        // A range stands only in a class.
        0 => one_of(atom(ATOMS[..ATOMS.len() - 1].choose(random).unwrap())),
        1 => one_of(class(random)),
        2 => one_of(atom(&(".", if dot_is_all { "" } else { "\n\r" }, false))),
        3 | 4 => {
            let (texts, parts) = two();
            (texts.concat(), Pattern::Sequence(parts))
        }
        5 => {
            let (texts, parts) = two();
            (format!("({})", texts.join("|")), Pattern::Choice(parts))
        }
        _ => {
            let counts = [("?", 0, 1), ("*", 0, 9), ("+?", 1, 9), ("{2}", 2, 2), ("{1,3}", 1, 3)];
            let (count, least, most) = *counts.choose(random).unwrap();
            let (text, part) = pattern(random, depth - 1, dot_is_all);
            (format!("({text}){count}"), Pattern::Repeated(part.into(), least, most))
        }
    }
}

fn atom(&(text, listed, are_members): &(&str, &str, bool)) -> (String, BTreeSet<char>) {
    (text.into(), ALPHABET.chars().filter(|&it| listed.contains(it) == are_members).collect())
}

fn class(random: &mut ChaCha8Rng) -> (String, BTreeSet<char>) {
    let count = random.random_range(1..4);
    let (texts, sets): (Vec<_>, Vec<_>) =
        (0..count).map(|_| atom(ATOMS.choose(random).unwrap())).unzip();
    let is_negated = random.random_bool(0.3);
    let (minus, without) = if random.random_bool(0.3) { class(random) } else { Default::default() };
    let has = |it: &char| sets.iter().any(|set| set.contains(it)) != is_negated;
    let (not, dash) = (if is_negated { "^" } else { "" }, if minus.is_empty() { "" } else { "-" });
    let members = ALPHABET.chars().filter(|it| has(it) && !without.contains(it));
    (format!("[{not}{}{dash}{minus}]", texts.concat()), members.collect())
}

impl Pattern {
    /// Where the matches end that start at `start`.
    fn ends(&self, text: &[char], start: usize) -> BTreeSet<usize> {
        let after = |starts: &BTreeSet<usize>, next: &Self| -> BTreeSet<_> {
            starts.iter().flat_map(|&at| next.ends(text, at)).collect()
        };
        match self {
            Self::OneOf(set) => text
                .get(start)
                .filter(|it| set.contains(it))
                .map(|_| start + 1)
                .into_iter()
                .collect(),
            Self::Sequence(parts) => parts.iter().fold([start].into(), |at, it| after(&at, it)),
            Self::Choice(parts) => parts.iter().flat_map(|it| it.ends(text, start)).collect(),
            Self::Repeated(part, least, most) => {
                let counts =
                    std::iter::successors(Some([start].into()), |at| Some(after(at, part)));
                counts.take(most + 1).skip(*least).flatten().collect()
            }
        }
    }
}
