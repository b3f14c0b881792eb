//! The normal form with its saturation: what the queries of a batch add to and ask.

use rustc_hash::FxHashMap;

use crate::{
    Limits, TooLarge,
    saturate::Saturation,
    tbox::{Concept, Symbol, TBox},
};

pub(crate) struct Reasoner {
    /// The ontology's normal form, and the concepts that queries have added.
    pub tbox: TBox,
    pub saturation: Saturation,
    pub limits: Limits,
    /// For the bodies of some clauses, a concept that they define.
    representatives: FxHashMap<Vec<Vec<Concept>>, Concept>,
}

impl Reasoner {
    pub fn new(tbox: &TBox, limits: Limits) -> Self {
        Self {
            tbox: tbox.clone(),
            saturation: Saturation::new(tbox),
            limits,
            representatives: FxHashMap::default(),
        }
    }

    pub fn demand(&mut self, symbol: Symbol) -> Result<(), TooLarge> {
        self.saturation.demand(&self.tbox, symbol, self.limits)
    }

    /// Whether implied children can make `concept` hold of their parent.
    pub fn is_derivable(&mut self, concept: Concept) -> Result<bool, TooLarge> {
        self.demand(Symbol::Concept(concept))?;
        Ok(self.saturation.derives(concept))
    }

    /// The first concept that saturation gave the same clauses, unless it gave none. A concept about
    /// implied children holds exactly where one of its clauses applies, so the two are equivalent.
    /// Without this, each order of folding would make a query of its own.
    pub fn representative(&mut self, concept: Concept) -> Result<Option<Concept>, TooLarge> {
        let derivable = self.is_derivable(concept)?;
        let clauses = self.saturation.clauses(&self.tbox, concept).map(|(body, _)| body);
        Ok(derivable.then(|| *self.representatives.entry(clauses.collect()).or_insert(concept)))
    }
}
