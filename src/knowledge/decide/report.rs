//! Says what is still not known once the data has had its say.

use itertools::Itertools;
use owlplan_system::monitor::{Monitor, count};

use crate::{
    Effort, Error, KnowledgeBase,
    compiled::{CompiledOntology, CompiledQuery},
    data::losses,
    planning::warn_of_consistency,
};

/// How many queries a warning names.
const SHOWN: usize = 8;

/// One warning for all those of some queries that may lack rows because of an axiom, or for want of a refutation.
pub(crate) fn doubts<'q>(
    queries: impl IntoIterator<Item = &'q CompiledQuery>,
    ontology: &CompiledOntology,
    effort: Option<Effort>,
) -> Option<Error> {
    let is_doubted =
        |it: &&CompiledQuery| !it.is_complete && (it.needs.refutes || !it.needs.unused.is_empty());
    let queries = queries.into_iter().filter(is_doubted).collect_vec();
    let undecided =
        |query: &CompiledQuery| query.undecided_count().map(|it| count(it, "row") + " undecided");
    let (name, which) = match queries[..] {
        [] => return None,
        [only] => (
            only.name().to_owned(),
            undecided(only).map(|it| format!(", with {it}")).unwrap_or_default(),
        ),
        _ => {
            let named = |it: &&CompiledQuery| {
                undecided(it).map_or(it.name().to_owned(), |rows| format!("{} ({rows})", it.name()))
            };
            let names = queries
                .iter()
                .take(SHOWN)
                .map(named)
                .chain((queries.len() > SHOWN).then(|| "…".into()))
                .join(", ");
            ("the queries".to_owned(), format!(" from {names}"))
        }
    };
    // What is not understood may bear on whatever has been decided by cases.
    let is_tried = queries.iter().any(|it| it.decision.is_some());
    let ignored = ontology.unused.iter().filter(|it| is_tried && !it.decidable).map(|it| &it.axiom);
    let axioms = ignored
        .chain(queries.iter().flat_map(|it| &it.needs.unused))
        .unique()
        .cloned()
        .collect_vec();
    let cause = if axioms.is_empty() {
        losses::BY_REFUTATION.to_owned()
    } else {
        format!("some could follow from {}", losses::list(&axioms))
    };
    let wrong = match queries.iter().any(|it| it.negates()) {
        true => ", and those above a negation or a count may be wrong",
        false => "",
    };
    let warning = Error::new(name, format!("answers may be missing{which}{wrong}: {cause}"));
    Some(match effort? {
        Effort::Solve if queries.iter().any(|it| it.undecided_count().is_some()) => {
            warning.command_hint("--undecided writes the rows that may be missing")
        }
        Effort::Solve => warning,
        _ => warning.command_hint("--effort solve looks for them on this data"),
    })
}

impl KnowledgeBase {
    /// Warns of what may be missing from some queries. Under `--strict` it gives an error for each of those instead.
    pub(crate) fn report_doubts(
        &self,
        queries: &[&CompiledQuery],
        monitor: &dyn Monitor,
    ) -> Vec<Option<Error>> {
        let (settings, ontology) = (&self.options.settings, &self.snapshot.ontology);
        if !settings.strict {
            doubts(queries.iter().copied(), ontology, settings.effort)
                .into_iter()
                .for_each(|it| monitor.warn(it));
        }
        queries
            .iter()
            .map(|&it| doubts([it], ontology, settings.effort).filter(|_| settings.strict))
            .collect()
    }

    /// Warns if a contradiction may have been missed.
    pub(crate) fn report_consistency(&self, monitor: &dyn Monitor) {
        let is_tried = self.options.settings.decides() && !self.options.settings.assume_consistent;
        let is_open =
            |it: &&owlplan_owl::Unused| !it.decidable || self.decider.has_model.get().is_none();
        let open =
            self.snapshot.ontology.unused.iter().filter(is_open).filter(|_| is_tried).count();
        warn_of_consistency(
            open,
            &self.ontology.as_ref().map_or("the ontology", |it| &it.name),
            monitor,
        );
    }
}
