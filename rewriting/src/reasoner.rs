//! The normal form together with its saturation, which all the queries of a batch share and extend.

use rustc_hash::FxHashMap;

use crate::{
    Limits, TooLarge,
    saturate::Saturation,
    tbox::{Concept, Symbol, TBox},
};

/// What a [`Rewriter`](crate::Rewriter) has derived.
pub struct Reasoner {
    /// The ontology's normal form, and the concepts that queries have added.
    pub(crate) tbox: TBox,
    pub(crate) saturation: Saturation,
    pub(crate) limits: Limits,
    /// For each set of clause bodies, the first concept that saturation derived from exactly those.
    representatives: FxHashMap<Vec<Vec<Concept>>, Concept>,
}

impl Reasoner {
    pub(crate) fn new(tbox: &TBox, limits: Limits) -> Self {
        Self {
            tbox: tbox.clone(),
            saturation: Saturation::new(tbox),
            limits,
            representatives: FxHashMap::default(),
        }
    }

    /// Saturates as far as is needed to know every clause for `symbol`.
    pub(crate) fn demand(&mut self, symbol: Symbol) -> Result<(), TooLarge> {
        self.saturation.demand(&mut self.tbox, symbol, self.limits)
    }

    /// Whether implied children can make `concept` hold of their parent.
    pub(crate) fn is_derivable(&mut self, concept: Concept) -> Result<bool, TooLarge> {
        self.demand(Symbol::Concept(concept))?;
        Ok(self.saturation.derives(concept))
    }

    /// The first concept for which saturation derived the same clauses as for `concept`, or `None`
    /// if it derived no clause. A concept about implied children holds exactly where one of its
    /// clauses applies, so the two are equivalent. Without this, each order of folding would make a
    /// query of its own.
    pub(crate) fn representative(&mut self, concept: Concept) -> Result<Option<Concept>, TooLarge> {
        let derivable = self.is_derivable(concept)?;
        let clauses = self.saturation.clauses(&self.tbox, concept).map(|(body, _)| body);
        Ok(derivable.then(|| *self.representatives.entry(clauses.collect()).or_insert(concept)))
    }
}
