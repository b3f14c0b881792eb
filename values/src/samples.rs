//! Reasoning about ranges by example. The bounds and listed values of some ranges cut the value space
//! into cells, and two values of one cell are in the same of those ranges. So with a sample of each cell,
//! it can be seen whether a range is empty or lies in another.

use std::collections::{BTreeSet, HashSet};

use itertools::Itertools;
use owlplan_input::vocabulary::{OWL, XSD};

use crate::{
    Matcher, Value,
    datatype::integer_bounds,
    facet::Facet,
    number::{Number, whole},
    range::Test,
    value::typed,
};

/// The greatest bound on a length for which strings are made.
pub(crate) const MAX_LENGTH: usize = 5000;

/// A value from each cell, and two from each that has as many.
pub struct Samples {
    values: Vec<Value>,
    /// Those that the ranges mention, each of which is a cell by itself.
    listed: HashSet<Value>,
}

/// What some ranges mention.
#[derive(Default)]
struct Marks {
    values: Vec<Value>,
    lengths: BTreeSet<usize>,
    datatypes: BTreeSet<String>,
}

impl Samples {
    /// The samples for some ranges.
    pub fn of<'m>(ranges: impl IntoIterator<Item = &'m Matcher>) -> Self {
        let mut marks = Marks { lengths: [0, 3].into(), ..Marks::default() };
        ranges.into_iter().for_each(|range| marks.add(&range.0));
        let booleans = [false, true].map(Value::Boolean);
        let all = (marks.values.iter().cloned().chain(booleans))
            .chain(marks.numbers().into_iter().map(Value::Number))
            .chain(marks.floats())
            .chain(marks.strings())
            .chain(marks.others());
        Self { values: all.unique().collect(), listed: marks.values.iter().cloned().collect() }
    }

    /// The samples.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// Whether all the values of some samples' cells are among those samples. A cell of integers is so if
    /// none of its samples has a neighbour that is not one.
    pub fn are_all<'v>(&self, mut samples: impl Iterator<Item = &'v Value>) -> bool {
        let is_sample = |number: Number| self.values.contains(&Value::Number(number));
        samples.all(|sample| match sample {
            _ if self.listed.contains(sample) => true,
            Value::Number(it) => {
                it.is_integer() && is_sample(it - whole(1)) && is_sample(it + whole(1))
            }
            other => matches!(other, Value::Boolean(_)),
        })
    }

    /// Values of a sample's kind, of which the first is that one. Most are in its cell.
    pub fn near(sample: &Value) -> impl Iterator<Item = Value> {
        (0_u32..).map_while(|step| {
            let signed = if step % 2 == 0 { step as i32 / 2 } else { -1 - step as i32 / 2 };
            Some(match sample {
                _ if step == 0 => sample.clone(),
                Value::Number(it) if it.is_integer() => Value::Number(it + whole(signed)),
                Value::Number(it) => Value::Number(it + whole(signed) / whole(1_000_000)),
                Value::Float(bits) => {
                    Value::float(f32::from_bits(bits.wrapping_add_signed(signed)))
                }
                Value::Double(bits) => {
                    Value::double(f64::from_bits(bits.wrapping_add_signed(signed.into())))
                }
                Value::Text(text, tag) => {
                    let (digits, length) = (step.to_string(), text.chars().count());
                    let letters = digits.bytes().map(|digit| char::from(digit - b'0' + b'a'));
                    Value::Text(
                        text.chars()
                            .take(length.checked_sub(digits.len())?)
                            .chain(letters)
                            .collect(),
                        tag.clone(),
                    )
                }
                Value::Other(datatype, text) if text.starts_with('?') => {
                    Value::Other(datatype.clone(), format!("{text}{step}"))
                }
                // The year of a date, or the first number of a duration.
                Value::Other(datatype, text) => {
                    let start = text.find(|it: char| it.is_ascii_digit())?;
                    let end = start + text[start..].find(|it: char| !it.is_ascii_digit())?;
                    let number = text[start..end]
                        .parse::<i32>()
                        .ok()?
                        .checked_add(signed)
                        .filter(|&it| it > 0)?;
                    Value::of(&typed(
                        format!("{}{number:04}{}", &text[..start], &text[end..]),
                        datatype,
                    ))?
                }
                Value::Boolean(_) => return None,
            })
        })
    }

    /// For each sample, whether one of the ranges holds its cell. A pattern or a bound on a date may
    /// cut through a cell, and then that is not known.
    pub fn verdicts(&self, range: &Matcher) -> Vec<Option<bool>> {
        let verdict = |value| {
            range.0.holds(value, &|facet| self.listed.contains(value) || facet.is_plain_for(value))
        };
        self.values.iter().map(verdict).collect()
    }
}

impl Marks {
    fn add(&mut self, test: &Test) {
        match test {
            Test::Datatype(iri) => drop(self.datatypes.insert(iri.clone())),
            Test::Facet(Facet::Bound(value, _)) => self.values.push(value.clone()),
            &Test::Facet(Facet::Length(least, most)) => {
                self.lengths.extend([least, most].into_iter().filter(|&it| it <= MAX_LENGTH))
            }
            Test::Facet(_) => {}
            Test::OneOf(values) => {
                self.values.extend(values.iter().sorted_by_cached_key(|it| it.literal()).cloned())
            }
            Test::All(parts) | Test::Any(parts) => parts.iter().for_each(|part| self.add(part)),
            Test::Not(inner) => self.add(inner),
        }
    }

    /// The marks, the integers near them, and decimals and fractions between those.
    fn numbers(&self) -> Vec<Number> {
        let listed = self.values.iter().filter_map(|value| match value {
            Value::Number(number) => Some(number.clone()),
            other => Number::from_float(other.as_double()?),
        });
        let bounds = self.datatypes.iter().filter_map(|it| integer_bounds(it.strip_prefix(XSD)?));
        let marks = listed.chain(bounds.flatten().flatten().chain([0]).map(whole));
        let near = |mark: Number| {
            let floor = mark.floor();
            (-2..=3).map(move |step| &floor + whole(step)).chain([mark])
        };
        let points: BTreeSet<_> = marks.flat_map(near).collect();
        let between = (points.iter().tuple_windows())
            .flat_map(|(a, b)| [2, 4, 7, 11].map(|parts| a + (b - a) / whole(parts)));
        between.chain(points.iter().cloned()).collect()
    }

    /// The marks and their neighbours, in both precisions.
    fn floats(&self) -> impl Iterator<Item = Value> {
        let special = [0.0, -0.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        self.values.iter().filter_map(Value::as_double).chain(special).flat_map(|mark| {
            let (up, down, short) = (mark.next_up(), mark.next_down(), mark as f32);
            let doubles = [down.next_down(), down, mark, up, up.next_up()].map(Value::double);
            let (up, down) = (short.next_up(), short.next_down());
            let floats = [down.next_down(), down, short, up, up.next_up()].map(Value::float);
            doubles.into_iter().chain(floats)
        })
    }

    /// For each length near a mark, strings of each kind that no range lists.
    fn strings(&self) -> Vec<Value> {
        let lengths: BTreeSet<_> =
            self.lengths.iter().flat_map(|&it| [it.saturating_sub(1), it, it + 1]).collect();
        let mut strings = Vec::new();
        // The first character decides the least of the datatypes that a string is in.
        for (length, first) in lengths.into_iter().cartesian_product("a_:1! \n".chars()) {
            for tag in ["", "zxx"] {
                let text = |letter: char| {
                    let character = |at: usize| match at {
                        0 if first != 'a' => first,
                        _ if at % 4 == 3 && at + 1 < length => '-',
                        _ => letter,
                    };
                    Value::Text((0..length).map(character).collect(), tag.to_owned())
                };
                let texts = ('a'..='z').chain('A'..='Z').rev().map(text);
                strings.extend(texts.filter(|it| !self.values.contains(it)).take(2));
            }
        }
        strings
    }

    /// Two members of each other datatype, and of one that no range mentions.
    fn others(&self) -> Vec<Value> {
        let known = [
            ("dateTime", "1001-02-03T04:05:06 1001-02-03T04:05:07"),
            ("dateTime", "1001-02-03T04:05:06Z 1001-02-03T04:05:07Z"),
            ("duration", "P7919D P7907D P7919Y P7907Y P7919Y1D P7907Y1D"),
        ];
        let known = known.into_iter().flat_map(|(name, texts)| {
            texts.split(' ').map(move |text| Value::Other(format!("{XSD}{name}"), text.to_owned()))
        });
        let known = known.collect_vec();
        let usual = [Value::Number(whole(1)), Value::Number(whole(-1)), Value::text("a")];
        let usual = usual.into_iter().chain([Value::float(0.0), Value::double(0.0)]);
        let usual = usual.chain([Value::Boolean(true), Value::Text("a".into(), "zxx".into())]);
        let usual = usual.chain(known.clone()).collect_vec();
        let is_other = |iri: &&String| {
            let datatype = Test::Datatype((*iri).clone());
            // The reals have irrational members too.
            iri.strip_prefix(OWL) == Some("real")
                || usual.iter().all(|value| datatype.holds(value, &|_| true) == Some(false))
        };
        let datatypes = self.datatypes.iter().filter(is_other).cloned().chain([String::new()]);
        let members =
            |iri: String| ["0", "1"].map(|it| Value::Other(iri.clone(), format!("?{it}")));
        datatypes.flat_map(members).chain(known).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::range::tests::restricted;

    #[test]
    fn samples_tell_what_lies_in_what() {
        let (from_1, to_2) = ("minInclusive=1 integer", "maxExclusive=2 integer");
        for (inner, outer, lies_in) in [
            (restricted("int", &[]), restricted("decimal", &[]), true),
            (restricted("int", &[]), restricted("short", &[]), false),
            (
                restricted("integer", &["minExclusive=0.5 decimal"]),
                restricted("decimal", &[from_1]),
                true,
            ),
            (restricted("decimal", &[from_1, to_2]), restricted("integer", &[]), false),
            (restricted("integer", &[from_1, to_2]), restricted("byte", &[]), true),
            (restricted("float", &[]), restricted("double", &[]), false),
            (restricted("language", &["minLength=20 int"]), restricted("NCName", &[]), true),
            (restricted("language", &["minLength=20 int"]), restricted("integer", &[]), false),
            (restricted("Name", &[]), restricted("NCName", &[]), false),
            (restricted("dateTimeStamp", &[]), restricted("dateTime", &[]), true),
            (restricted("dateTime", &[]), restricted("dateTimeStamp", &[]), false),
            (restricted("anyURI", &[]), restricted("string", &[]), false),
            (restricted("string", &["pattern=x+ string"]), restricted("string", &[]), true),
            (restricted("string", &["pattern=x+ string"]), restricted("integer", &[]), false),
        ] {
            let matchers = [&inner, &outer].map(|range| range.matcher().unwrap());
            let samples = Samples::of(&matchers);
            let [own, theirs] = matchers.each_ref().map(|matcher| samples.verdicts(matcher));
            let found = own.iter().zip(&theirs).all(|(a, b)| *a == Some(false) || *b == Some(true));
            assert_eq!(found, lies_in, "{inner} in {outer}");
        }
    }
}
