//! From OWL axioms to the normal form. What does not fit is kept as far as that is sound, and reported.

mod axioms;
mod classes;
mod convert;
mod declarations;
mod expression;
mod hierarchy;
mod merging;
mod normaliser;
mod outline;
mod properties;
mod reach;
mod swrl;

use std::hash::Hash;

use itertools::Itertools;
use owlplan_datalog::Name;

use self::normaliser::Normaliser;
use crate::{
    Inference, Ontology,
    owl::{self, Loaded},
};

/// The ontology in normal form, or the limit that it exceeds. Only tests have a rule `disabled`.
pub(crate) fn normalise(loaded: Loaded, disabled: Option<Inference>) -> Result<Ontology, String> {
    let fingerprint = fingerprint(&loaded);
    let Loaded { components, assertions, mut statements, unused } = loaded;
    let mut normaliser = Normaliser::new(assertions, unused, disabled);
    // Declarations come first, then the role hierarchy: the other axioms depend on both.
    let axioms =
        components.iter().filter(|component| !normaliser.declaration(component)).collect_vec();
    let mut remaining =
        axioms.iter().map(|&axiom| (axiom, Name::from(&owl::render(axiom)))).collect_vec();
    for take in [Normaliser::hierarchy, Normaliser::axiom] {
        remaining.retain(|&(axiom, origin)| {
            normaliser.origin = origin;
            !take(&mut normaliser, axiom)
        });
    }
    let annotations = remaining.len();
    normaliser.compile_merging()?;
    normaliser.report_caveats();
    statements.sort_unstable();
    statements.dedup();
    Ok(normaliser.finish(statements, axioms.len() - annotations, fingerprint))
}

/// A hash of the axioms and assertions, whatever their order.
fn fingerprint(loaded: &Loaded) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    loaded.components.hash(&mut hasher);
    loaded.assertions.iter().sorted().collect_vec().hash(&mut hasher);
    hasher.digest()
}
