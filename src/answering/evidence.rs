//! What the data turns out to have, that a plan may not have been made for.

use std::{collections::BTreeSet, sync::Arc};

use owlplan_engine::AliasUse;
use owlplan_input::vocabulary::iri_of;
use owlplan_rewriting::{Names, Vocabulary};
use owlplan_system::monitor::Monitor;

use super::query::Planned;
use crate::{Error, losses};

/// Follows a property's name in that of its relation without literals.
pub(super) const NO_LITERALS: &str = " without literals";

pub(crate) struct Evidence {
    /// Whether some individual has several names.
    pub has_aliases: bool,
    pub has_blank_nodes: bool,
    /// The IRIs of the properties that have literals.
    pub with_literals: BTreeSet<String>,
}

impl Evidence {
    /// Warns of the object properties that have literals.
    pub fn warn(&self, vocabulary: &Vocabulary, monitor: &dyn Monitor) {
        losses::literals(
            self.with_literals.iter().filter(|it| vocabulary.is_object_property(it)),
            monitor,
        );
    }

    /// Where the data has what a plan was not made for, changes the plan so that it gives no wrong answer
    /// and is not called complete. That is warned of, and is an error if `strict`.
    pub fn fit(
        &self,
        planned: &mut Planned,
        strict: bool,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        const HINT: &str = "plan it again, with --store or with a --sample that has some";
        let mut gaps = Vec::new();
        let is_blind =
            planned.plan.aliases == AliasUse::Ignored || planned.needs.names == Names::Compared;
        if is_blind && self.has_aliases {
            planned.plan.aliases = AliasUse::Ignored;
            gaps.push((
                "its plan does not allow for individuals with several names".to_owned(),
                HINT,
            ));
        }
        for iri in planned.needs.without_literals.intersection(&self.with_literals) {
            let mut names = planned.plan.inputs.iter_mut();
            if let Some((_, name)) =
                names.find(|(it, name)| it.arity == 2 && iri_of(name) == Some(iri))
            {
                *name += NO_LITERALS;
                gaps.push((
                    format!(
                        "its plan does not allow for the literals of <{iri}>, which are left out"
                    ),
                    HINT,
                ));
            }
        }
        if self.has_blank_nodes && !planned.needs.unused_with_blank_nodes.is_empty() {
            let axioms = losses::list(&planned.needs.unused_with_blank_nodes);
            gaps.push((
                format!("blank nodes could be merged by {axioms}"),
                "`owlplan check` says why",
            ));
        }
        for (gap, hint) in gaps {
            let warning = Error::new(&planned.saved.name, format!("answers may be missing: {gap}"))
                .hint(hint);
            if strict {
                return Err(warning);
            }
            Arc::make_mut(&mut planned.saved).plan.complete = false;
            monitor.warn(warning);
        }
        Ok(())
    }

    /// Fits each of a batch's plans.
    pub fn fit_all(
        &self,
        plans: &mut [(String, Result<Planned, Error>)],
        strict: bool,
        monitor: &dyn Monitor,
    ) {
        for (_, planned) in plans {
            if let Ok(Err(error)) = planned.as_mut().map(|it| self.fit(it, strict, monitor)) {
                *planned = Err(error);
            }
        }
    }
}
