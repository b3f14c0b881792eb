//! From files to an ontology: they are read, and their axioms normalised.

use itertools::Itertools;
use owlplan_input::{Diagnostic, Source};
use owlplan_owl as owl;

use crate::{Inference, Ontology, Semantics, normal};

impl Ontology {
    /// Reads `source` in any syntax, with what it imports. The files `imports` are read as well.
    pub fn load(source: &Source, imports: &[Source]) -> Result<Self, Diagnostic> {
        Ok(Self::of(owl::load(source, imports)?, Semantics::default()))
    }

    /// No ontology: the data is a plain graph, in which OWL's terms mean nothing.
    pub fn none() -> Self {
        Self::plain(owl::Loaded::default())
    }

    /// The same, with some assertions that count as data.
    pub fn plain(mut loaded: owl::Loaded) -> Self {
        let assertions =
            std::mem::take(&mut loaded.assertions).into_iter().sorted().dedup().collect();
        let mut plain = Self::of(loaded, Semantics::default());
        plain.tbox.is_plain = true;
        Self { vocabulary: owl::Vocabulary::plain(), assertions, ..plain }
    }

    /// The ontology that has been read, under some choices in what it means.
    pub fn of(loaded: owl::Loaded, semantics: Semantics) -> Self {
        normal::normalise(loaded, semantics, None)
    }

    /// One whose axioms are in `source`, and whose `assertions` and [`statements`](Self::statements) are given.
    pub fn of_parts(
        source: &Source,
        [assertions, statements]: [Vec<[String; 3]>; 2],
        semantics: Semantics,
    ) -> Result<Self, Diagnostic> {
        let (structure, axioms) = (<_>::default(), owl::load(source, &[])?);
        Ok(Self::of(owl::Loaded { assertions, statements, structure, ..axioms }, semantics))
    }

    /// Like [`Self::load`], with one inference rule switched off for a test.
    #[doc(hidden)]
    pub fn load_without(
        source: &Source,
        imports: &[Source],
        semantics: Semantics,
        disabled: Option<Inference>,
    ) -> Result<Self, Diagnostic> {
        Ok(normal::normalise(owl::load(source, imports)?, semantics, disabled))
    }
}
