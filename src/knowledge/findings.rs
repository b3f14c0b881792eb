//! What the data turns out to have, that a plan may not have been made for.

use std::collections::BTreeSet;

use owlplan_engine::{AliasUse, RelationKey};
use owlplan_input::Entity;
use owlplan_owl::Vocabulary;
use owlplan_rewriting::Names;
use owlplan_system::monitor::Monitor;

use crate::{
    Error,
    compiled::{CompiledQuery, Entry},
    data::losses::{self, Tally},
};

#[derive(Clone)]
pub(crate) struct Findings {
    pub tally: Tally,
    /// Whether some individual has several names.
    pub has_aliases: bool,
    pub has_blank_nodes: bool,
    /// The IRIs of the properties that have literals.
    pub with_literals: BTreeSet<String>,
    /// Whether the axioms that could add to a query are warned of later, once that has been decided.
    pub defers: bool,
}

impl Findings {
    /// Warns of what is not used, and if `strict` fails. Warns of the object properties that have literals.
    pub fn report(
        &self,
        vocabulary: &Vocabulary,
        strict: bool,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        self.tally.report(strict, monitor)?;
        losses::literals(
            self.with_literals.iter().filter(|it| vocabulary.is_object_property(it)),
            monitor,
        );
        Ok(())
    }

    /// Where the data has what a query was not compiled for, changes it so that it gives no wrong answer
    /// and is not called complete. That is warned of, and is an error if `strict`.
    pub fn fit(
        &self,
        query: &mut CompiledQuery,
        strict: bool,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        const HINT: &str = "plan it again, with --store or with a --sample that has some";
        let (CompiledQuery { plan, needs, is_complete, .. }, mut gaps) = (query, Vec::new());
        if self.has_aliases && (plan.aliases == AliasUse::Ignored || needs.names == Names::Compared)
        {
            plan.aliases = AliasUse::Ignored;
            gaps.push((
                "its plan does not allow for individuals with several names".to_owned(),
                HINT,
            ));
        }
        for iri in needs.without_literals.intersection(&self.with_literals) {
            let whole = Entity::Property(iri.clone()).into();
            if let Some(key) = plan.inputs.values_mut().find(|key| **key == whole) {
                *key = RelationKey::WithoutLiterals(iri.clone());
                gaps.push((
                    format!(
                        "its plan does not allow for the literals of <{iri}>, which are left out"
                    ),
                    HINT,
                ));
            }
        }
        needs.decidable &= gaps.is_empty() && self.tally.is_complete();
        *is_complete &= gaps.is_empty() && self.tally.is_complete();
        if self.has_blank_nodes && !needs.unused_with_blank_nodes.is_empty() {
            let gap = format!(
                "blank nodes could be merged by {}",
                losses::list(&needs.unused_with_blank_nodes)
            );
            gaps.extend((!self.defers).then_some((gap, "`owlplan check` says why")));
            needs.unused.append(&mut needs.unused_with_blank_nodes);
            *is_complete = false;
        }
        gaps.into_iter().try_for_each(|(gap, hint)| {
            let gap = Error::new(&plan.name, format!("answers may be missing: {gap}"));
            losses::report(gap.command_hint(hint), strict, monitor)
        })
    }

    /// Fits each of a batch.
    pub fn fit_all(&self, entries: &mut [Entry], strict: bool, monitor: &dyn Monitor) {
        for (_, entry) in entries {
            if let Ok(Err(error)) = entry.as_mut().map(|it| self.fit(it, strict, monitor)) {
                *entry = Err(error);
            }
        }
    }
}
