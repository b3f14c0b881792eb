//! From files to an ontology: they are read, and their axioms normalised.

use owlplan_input::{Diagnostic, Source};
use owlplan_owl as owl;

use crate::{Inference, Ontology, Semantics, normal};

impl Ontology {
    /// Reads `source` in any syntax, with what it imports. The files `imports` are read as well.
    pub fn load(source: &Source, imports: &[Source]) -> Result<Self, Diagnostic> {
        Self::load_under(source, imports, Semantics::default())
    }

    /// No ontology: the data is a plain graph, in which OWL's terms mean nothing.
    pub fn none() -> Self {
        let mut none = normal::normalise(owl::Loaded::default(), Semantics::default(), None);
        (none.vocabulary, none.tbox.is_plain) = (owl::Vocabulary::plain(), true);
        none
    }

    /// Like [`Self::load`], with other choices in what it means.
    pub fn load_under(
        source: &Source,
        imports: &[Source],
        semantics: Semantics,
    ) -> Result<Self, Diagnostic> {
        Self::load_without(source, imports, semantics, None)
    }

    /// One whose axioms are in `source`, and whose `assertions` and [`statements`](Self::statements) are given.
    pub fn of_parts(
        source: &Source,
        [assertions, statements]: [Vec<[String; 3]>; 2],
        semantics: Semantics,
    ) -> Result<Self, Diagnostic> {
        Ok(normal::normalise(
            owl::Loaded { assertions, statements, ..owl::load(source, &[])? },
            semantics,
            None,
        ))
    }

    /// Like [`Self::load_under`], with one inference rule switched off for a test.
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
