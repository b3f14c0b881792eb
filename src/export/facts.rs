//! Writes facts as text, with strings or with integers for their terms.

use fixedbitset::FixedBitSet;
use owlplan_datalog::Name;
use owlplan_rewriting::{Entity, constant};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Dictionary;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Fact<'t> {
    pub output: usize,
    pub name: Name,
    pub arity: usize,
    /// A column that is left out is `None`.
    pub terms: [Option<&'t str>; 2],
}

/// The text and the number of the facts for each output, and what was met that cannot be used.
#[derive(Default)]
pub(super) struct Routed {
    pub outputs: Vec<(String, u64)>,
    pub same_as: u64,
    pub axioms: u64,
    /// The classes and properties met whose local name the ontology has, in any namespace.
    pub found: Vec<Entity>,
}

impl Routed {
    pub fn write_text(&mut self, facts: Vec<Fact<'_>>) {
        // Dropping a column makes repeats. Data is mostly grouped by subject, so one batch finds most.
        let mut seen = FxHashSet::default();
        for fact in facts
            .into_iter()
            .filter(|&fact| fact.terms.iter().all(Option::is_some) || seen.insert(fact))
        {
            let terms = fact.terms.map(|term| term.map(constant::encode));
            self.push(
                fact,
                terms
                    .each_ref()
                    .map(|term| term.as_ref().map_or(["0", "", ""], |term| ["\"", term, "\""])),
            );
        }
    }

    /// Appends a fact, with the text of each term in pieces.
    fn push<const N: usize>(&mut self, fact: Fact<'_>, terms: [[&str; N]; 2]) {
        let (text, count) = &mut self.outputs[fact.output];
        text.push_str(&fact.name);
        for (opening, pieces) in ['(', ','].into_iter().zip(terms).take(fact.arity) {
            text.push(opening);
            text.extend(pieces);
        }
        text.push_str(").\n");
        *count += 1;
    }
}

/// The state of an export with integer terms.
#[derive(Default)]
pub(crate) struct Numbers {
    pub dictionary: Dictionary,
    /// For the facts with one term, by output, predicate and column: the numbers written so far.
    written: FxHashMap<(usize, Name, bool), FixedBitSet>,
}

impl Numbers {
    pub(super) fn write(&mut self, facts: Vec<Fact<'_>>, routed: &mut Routed) {
        // The same term goes to several outputs in a row.
        let mut recent = [("", 0); 2];
        for fact in facts {
            let numbers = [0, 1].map(|at| match fact.terms[at] {
                Some(term) if term != recent[at].0 => {
                    recent[at] = (term, self.dictionary.number(term));
                    recent[at].1
                }
                Some(_) => recent[at].1,
                None => 0,
            });
            if let [number, 0] | [0, number] = numbers.map(|number| number as usize) {
                let written =
                    self.written.entry((fact.output, fact.name, numbers[0] == 0)).or_default();
                written.grow((number + 1).next_power_of_two());
                if written.put(number) {
                    continue;
                }
            }
            routed.push(
                fact,
                [
                    [itoa::Buffer::new().format(numbers[0])],
                    [itoa::Buffer::new().format(numbers[1])],
                ],
            );
        }
    }
}
