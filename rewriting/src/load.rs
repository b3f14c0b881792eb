//! From files to an ontology: they are read, and their axioms normalised.

use owlplan_input::{Diagnostic, Source};

use crate::{Inference, Ontology, normal, owl};

impl Ontology {
    /// Reads `source` in any syntax, with what it imports. The files `imports` are read as well.
    pub fn load(source: &Source, imports: &[Source]) -> Result<Self, Diagnostic> {
        Self::load_without(source, imports, None)
    }

    /// Like [`Self::load`], with one inference rule switched off for a test.
    #[doc(hidden)]
    pub fn load_without(
        source: &Source,
        imports: &[Source],
        disabled: Option<Inference>,
    ) -> Result<Self, Diagnostic> {
        normal::normalise(owl::load(source, imports)?, disabled)
            .map_err(|message| source.error(message))
    }
}
