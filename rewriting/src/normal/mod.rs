//! From OWL axioms to the normal form. What does not fit is kept as far as that is sound, and reported.

mod axioms;
mod cases;
mod chains;
mod classes;
mod convert;
mod datatypes;
mod declarations;
mod exclusion;
mod expression;
mod hierarchy;
mod meetings;
mod merging;
mod nominals;
mod normaliser;
mod outline;
mod pending;
mod properties;
mod ranges;
mod reach;
mod sentences;
mod strengthen;
mod swrl;

use std::hash::Hash;

use itertools::Itertools;
use owlplan_datalog::{AxiomId, Name, Provenance};
use owlplan_owl::{self as owl, Loaded};
use rustc_hash::FxHashSet;

use self::normaliser::Normaliser;
pub(crate) use self::strengthen::given_class;
pub use self::strengthen::{GIVEN, Given, Strengthening};
use crate::{Inference, Ontology, Semantics, logic::Axiom};

/// The ontology in normal form. Only tests have a rule `disabled`.
pub(crate) fn normalise(
    loaded: Loaded,
    semantics: Semantics,
    disabled: Option<Inference>,
) -> Ontology {
    compile(loaded, semantics, disabled, None).0
}

/// The same for an upper bound, with the members of each class of its own.
pub(crate) fn strengthen(
    loaded: Loaded,
    semantics: Semantics,
    how: Strengthening,
) -> (Ontology, Vec<Given>) {
    compile(loaded, semantics, None, Some(how))
}

fn compile(
    loaded: Loaded,
    semantics: Semantics,
    disabled: Option<Inference>,
    strengthening: Option<Strengthening>,
) -> (Ontology, Vec<Given>) {
    let fingerprint = fingerprint(&loaded, semantics);
    let Loaded {
        components,
        imported,
        assertions,
        mut statements,
        structure,
        unused,
        digests,
        files,
        ..
    } = loaded;
    let mut normaliser = Normaliser::new(assertions, unused, semantics, disabled);
    normaliser.strengthening = strengthening;
    // Declarations come first, then datatypes and the role hierarchy: the other axioms depend on them.
    let axioms =
        components.iter().filter(|component| !normaliser.declaration(component)).collect_vec();
    let mut remaining = (0..)
        .zip(&axioms)
        .map(|(number, &axiom)| {
            (axiom, AxiomId { text: Name::from(&shortened(owl::render(axiom))), number })
        })
        .collect_vec();
    // In RDF, only the definition of a datatype may show that the name in another one is a datatype too.
    let definitions = [Normaliser::definition as fn(&mut _, &_) -> _; 2];
    for take in definitions.into_iter().chain([Normaliser::hierarchy, Normaliser::axiom]) {
        remaining.retain(|&(axiom, origin)| {
            normaliser.origin = Provenance::Axiom(origin);
            !take(&mut normaliser, axiom)
        });
        let chained = normaliser.above_chains(&normaliser.chains).into_iter();
        normaliser.tbox.chained = chained.flat_map(|role| [role, role.inverse()]).collect();
    }
    let annotations = remaining.len();
    normaliser.compile_exclusions();
    normaliser.compile_minima();
    normaliser.compile_maxima();
    normaliser.compile_cases();
    let automata = normaliser.compile_chains();
    normaliser.compile_merging();
    normaliser.compile_datatypes();
    normaliser.compile_links(&automata);
    normaliser.require_simple();
    statements.sort_unstable();
    statements.dedup();
    let count = axioms.len() - annotations;
    let mut sentences = std::mem::take(&mut normaliser.sentences);
    let unsaid: FxHashSet<_> = remaining.iter().map(|(_, id)| id.number).collect();
    let logical = (0..).zip(axioms).filter(|(number, _)| !unsaid.contains(number));
    let logical = logical.map(|(number, written)| {
        let (file, sentences) = (imported.get(written), sentences.remove(&number));
        let (file, sentences) = (file.copied().unwrap_or(0), sentences.unwrap_or_default());
        (number, Axiom { written: written.clone(), file, sentences })
    });
    let (logical, given) = (logical.collect(), std::mem::take(&mut normaliser.given));
    (
        Ontology {
            logical,
            digests,
            files,
            structure: structure.into(),
            ..normaliser.finish(statements, count, fingerprint)
        },
        given,
    )
}

/// An axiom's text stands beside each of its rules, so a long list in it would take quadratic room.
fn shortened(text: String) -> String {
    const LONGEST: usize = 1000;
    const KEPT: usize = 100;
    if text.len() <= LONGEST {
        return text;
    }
    let (head, tail) = (text.floor_char_boundary(KEPT), text.ceil_char_boundary(text.len() - KEPT));
    let head = text[..head].rfind(' ').unwrap_or(head);
    let tail = text[tail..].find(' ').map_or(tail, |at| tail + at + 1);
    format!("{} … {}", &text[..head], &text[tail..])
}

/// A hash of the axioms and assertions, whatever their order.
fn fingerprint(loaded: &Loaded, semantics: Semantics) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    loaded.components.hash(&mut hasher);
    loaded.assertions.iter().sorted().collect_vec().hash(&mut hasher);
    if semantics != Semantics::default() {
        semantics.hash(&mut hasher);
    }
    hasher.digest()
}
