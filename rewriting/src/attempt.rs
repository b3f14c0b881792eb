//! Tries a rewriting on ever weaker forms of the ontology, until it is within the thresholds.

use std::collections::BTreeSet;

use owlplan_datalog::Provenance;
use owlplan_owl::Unused;
use owlplan_system::resources::{Resources, Stop};

use crate::{Thresholds, reasoner::Reasoner, tbox::TBox, thresholds::Halt};

/// How much of the ontology applies to implied individuals.
#[derive(Clone, Copy, PartialEq)]
enum Strength {
    /// All of it, but for the existentials that saturation weakens.
    Full,
    /// No chains and no links.
    Trees,
    /// There are no implied individuals. This is never too large.
    Named,
}

/// The axioms that a rewriting did not use in full, because of its thresholds.
pub(crate) struct Weakened {
    pub axioms: BTreeSet<Provenance>,
    pub reason: &'static str,
}

impl Weakened {
    pub fn unused(&self) -> impl Iterator<Item = Unused> {
        self.axioms.iter().map(|axiom| Unused::decidable(axiom, self.reason))
    }
}

/// What a [`Rewriter`](crate::Rewriter) has derived, for each form of the ontology that it has tried.
#[derive(Default)]
pub struct Derived {
    reasoners: [Option<Reasoner>; 3],
    /// The place of the one that did the last work.
    last: usize,
}

impl Derived {
    /// The reasoner that did the last work.
    pub(crate) fn last(&self) -> Option<&Reasoner> {
        self.reasoners[self.last].as_ref()
    }

    /// Runs `work` on the strongest form of `tbox` for which it ends.
    pub(crate) fn attempt<T>(
        &mut self,
        tbox: &TBox,
        thresholds: Thresholds,
        resources: &Resources,
        work: impl Fn(&mut Reasoner) -> Result<T, Halt>,
    ) -> Result<(T, Vec<Weakened>), Stop> {
        let strengths = [Strength::Full, Strength::Trees, Strength::Named];
        for (strength, kept) in strengths.into_iter().zip(&mut self.reasoners) {
            if strength == Strength::Trees && !tbox.leaves_trees() {
                continue;
            }
            // One that halts is left half done, and is not put back.
            let reasoner = kept.take().filter(|it| !it.saturation.is_full());
            let mut reasoner =
                reasoner.unwrap_or_else(|| Reasoner::new(strength.of(tbox), thresholds));
            reasoner.start_query(resources);
            match work(&mut reasoner) {
                Ok(result) => {
                    let mut weakened = strength.weakens(tbox);
                    weakened.push(Weakened { axioms: reasoner.weakened(), reason: IN_PART });
                    weakened.retain(|it| !it.axioms.is_empty());
                    (*kept, self.last) = (Some(reasoner), strength as usize);
                    return Ok((result, weakened));
                }
                Err(Halt::Stopped(stop)) => return Err(stop),
                Err(Halt::TooLarge) => {}
            }
        }
        unreachable!("with no implied individuals, no limit applies")
    }
}

const IN_PART: &str = "it would take too many rules to derive all that holds of the individuals \
    that some axioms imply, so only the simpler cases are used";
const CONFINED: &str = "it would take too many rules to apply property chains, hasValue and hasSelf \
    to implied individuals, so they are applied to named ones only";
const NAMED: &str =
    "it would take too many rules to reason about implied individuals, so only named ones are used";

impl Strength {
    fn of(self, tbox: &TBox) -> TBox {
        match self {
            Self::Full => tbox.clone(),
            Self::Trees => tbox.confined(),
            Self::Named => tbox.without_existentials(),
        }
    }

    fn weakens(self, tbox: &TBox) -> Vec<Weakened> {
        let beyond_trees = tbox.axioms_beyond_trees();
        match self {
            Self::Full => Vec::new(),
            Self::Trees => vec![Weakened { axioms: beyond_trees.collect(), reason: CONFINED }],
            Self::Named => {
                let existentials = tbox.existentials.iter().map(|it| it.origin);
                vec![Weakened { axioms: existentials.chain(beyond_trees).collect(), reason: NAMED }]
            }
        }
    }
}
