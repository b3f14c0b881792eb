//! Warnings about what would otherwise lose answers in silence.

use std::{cell::LazyCell, collections::BTreeSet, fmt::Display};

use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Predicate, Program, Rule, Target};
use owlplan_external::idlv::beyond_idlv;
use owlplan_input::{
    Entity, Position, Source, intended,
    vocabulary::{is_schema_class, local_name},
};
use owlplan_owl::{Effect, Shacl, Unused};
use owlplan_rewriting::{Needs, Ontology, Rewriting};
use owlplan_sparql::{Pattern, Query};
use owlplan_stats::Statistics;
use owlplan_system::monitor::{Monitor, count};

use super::{settings::Settings, statistics::Sample};
use crate::{
    Error,
    compiled::{CONSISTENCY, CompiledOntology, Entry},
    data::{losses, relations::thing},
};

fn incomplete(unused: &[Unused]) -> Vec<&Unused> {
    unused.iter().filter(|unused| unused.effect == Effect::Incomplete).collect()
}

/// Warns of what `file` says that is not used, and will not be decided on the data.
pub(crate) fn on_unused(
    all: &[Unused],
    file: &dyn Display,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let unused =
        incomplete(all).into_iter().filter(|it| !it.decidable || !settings.decides()).collect_vec();
    // A reason may name a file, an IRI or a number.
    let kind = |it: &Unused| {
        it.reason
            .split(' ')
            .filter(|word| !word.contains(|c: char| "</.".contains(c) || c.is_ascii_digit()))
            .join(" ")
    };
    for (_, same) in unused.iter().into_group_map_by(|it| kind(it)).into_iter().sorted() {
        let warning = |it| Error::new(file, format!("not used in full: {it}"));
        monitor.warn_of_all(same.into_iter().map(warning).collect());
    }
    warn_of_consistency(if settings.decides() { 0 } else { unused.len() }, file, monitor);
}

/// Says that the SHACL rules of `file` are not used, if it has any.
pub(super) fn on_shacl(shacl: Shacl, file: &dyn Display, monitor: &dyn Monitor) {
    if shacl.rules > 0 {
        let message = format!("nothing is derived from its {}", count(shacl.rules, "SHACL rule"));
        monitor.warn(Error::new(file, message).command_hint("--shacl-rules uses them"));
    }
}

/// Warns that the data is not checked against so many statements of `file`, if there are any.
pub(crate) fn warn_of_consistency(unused: usize, file: &dyn Display, monitor: &dyn Monitor) {
    if unused > 0 {
        let message = format!(
            "an inconsistency may go unnoticed: {} not used in full",
            count(unused, "statement")
        );
        monitor.warn(
            Error::new(file, message)
                .command_hint("`owlplan check` lists all of them, and so does owlplan.json"),
        );
    }
}

/// Warns of what the ontology of some saved plans says that is not used, and of the queries that it
/// could add answers to. Under `--strict` those fail.
pub(crate) fn on_saved(
    entries: &mut [Entry],
    ontology: &CompiledOntology,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    on_unused(&ontology.unused, &"the ontology", settings, monitor);
    for (name, entry) in entries.iter_mut().filter(|(name, _)| name != CONSISTENCY) {
        if let Ok(query) = entry
            && let Err(error) = on_gaps(&[], &query.needs, name, settings, monitor)
        {
            *entry = Err(error);
        }
    }
}

/// What `--strict` makes of an ontology that may lose answers.
pub(crate) fn refuse_incomplete(unused: &[Unused], file: &dyn Display) -> Result<(), Error> {
    match incomplete(unused).len() {
        0 => Ok(()),
        unused => Err(Error::new(
            file,
            format!(
                "--strict refuses an ontology with {} not used in full",
                count(unused, "statement")
            ),
        )),
    }
}

/// Warns of why a query may miss answers, and under `--strict` fails. What the data may yet settle waits for that.
pub(super) fn on_gaps(
    gaps: &[String],
    needs: &Needs,
    query: &dyn Display,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let (strict, is_final) = (settings.strict, settings.effort.is_none());
    let unused = (!needs.unused.is_empty())
        .then(|| format!("some could follow from {}", losses::list(&needs.unused)));
    let open = unused.into_iter().chain(needs.refutes.then(|| losses::BY_REFUTATION.to_owned()));
    let mut gaps = gaps
        .iter()
        .filter(|_| !needs.decidable || !settings.decides())
        .cloned()
        .chain(open.filter(|_| is_final));
    gaps.try_for_each(|gap| {
        losses::report(Error::new(query, format!("answers may be missing: {gap}")), strict, monitor)
    })
}

/// Warns that only the native engine runs a program, if it is planned for another one's files.
pub(super) fn on_operations(
    program: &Program,
    query: &dyn Display,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let first = program.rules.iter().find(|it| it.operation().is_some());
    if let Some(rule) = first.filter(|_| settings.is_for_files && settings.target == Target::Idlv) {
        let message = format!(
            "I-DLV cannot run its program, since only the native engine computes {}",
            rule.origin.source
        );
        monitor.warn(
            Error::new(query, message)
                .command_hint("`owlplan run --plans` can, and --target native plans for that"),
        );
    }
}

/// Warns that the limits weakened a program that looks at all the data, and if `strict` fails.
pub(super) fn on_check(
    check: &Rewriting,
    name: &str,
    strict: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let Some(reason) = check.gaps.last() else { return Ok(()) };
    let left = match &check.weakened.iter().map(|it| it.axiom.clone()).collect_vec()[..] {
        [] => String::new(),
        axioms => format!(". That leaves {}", losses::list(axioms)),
    };
    losses::report(
        Error::new(name, format!("it is incomplete, since {reason}{left}")),
        strict,
        monitor,
    )
}

/// Warns of an empty program, and of the predicates that one reads and that no rule and no fact has.
pub(super) fn on_program<'r>(
    name: &str,
    rules: impl Iterator<Item = &'r Rule> + Clone,
    sample: &Sample,
    statistics: &Statistics,
    monitor: &dyn Monitor,
) {
    if rules.clone().next().is_none() {
        monitor.warn(Error::new(name, "the program has no rule and no fact"));
    }
    let stored =
        statistics.predicates.iter().map(|it| Predicate::new(&it.name, it.arguments.len()));
    let known: BTreeSet<_> =
        rules.clone().flat_map(Rule::heads).map(Atom::predicate).chain(stored).collect();
    let facts = match sample {
        Sample::None => return,
        Sample::Exact(_) => "no fact",
        _ => "no fact of the sample",
    };
    let premises =
        rules.flat_map(|rule| rule.premises().map(move |it| (it.predicate(), rule.origin.source)));
    for (predicate, place) in premises.filter(|(it, _)| !known.contains(it)).unique_by(|it| it.0) {
        let warning = Error::new(
            name,
            format!("{place} reads {predicate}, which is in no rule's head and in {facts}"),
        );
        let distance = |other: &&Predicate| strsim::osa_distance(&other.name, &predicate.name);
        monitor.warn(
            match known
                .iter()
                .min_by_key(distance)
                .filter(|it| distance(it) <= predicate.name.len() / 3)
            {
                Some(near) => warning.hint(format!("the nearest is {near}")),
                None => warning,
            },
        );
    }
}

/// Warns of the rules that I-DLV gets wrong, planned or not.
pub(super) fn on_idlv<'r>(
    name: &str,
    rules: impl Iterator<Item = &'r Rule> + Clone,
    monitor: &dyn Monitor,
) {
    let dependencies = Dependencies::of(rules.clone());
    for (what, rule) in rules.filter_map(|rule| Some((beyond_idlv(rule, &dependencies)?, rule))) {
        let message = format!("{} has {what}, which I-DLV 1.1.0 gets wrong", rule.origin.source);
        monitor.warn(
            Error::new(name, message)
                .hint("compute the aggregate in a rule of its own, or use another engine"),
        );
    }
}

/// Warns of the names in queries that may be misspelt. Those `in_data` are of all the data, or of a sample.
pub(crate) fn on_queries<'q>(
    ontology: &Ontology,
    in_data: &BTreeSet<Entity>,
    is_exact: bool,
    queries: impl Iterator<Item = &'q (Query, Source)>,
    monitor: &dyn Monitor,
) {
    let named = queries.flat_map(|(query, source)| {
        let in_graphs = query.quads.iter().filter_map(|(_, entity)| entity.clone());
        query.entities().chain(in_graphs).unique().map(move |it| (it, (query, source)))
    });
    for (warning, entity, (query, source)) in unknown(ontology, in_data, is_exact, named) {
        monitor.warn(placed(warning, source, query.position(&entity)));
    }
}

/// The same for the classes and properties that a query has as terms. Plans are shared whatever those are.
pub(super) fn on_schema_names(
    ontology: &Ontology,
    in_data: &BTreeSet<Entity>,
    is_exact: bool,
    query: &Query,
    source: &Source,
    monitor: &dyn Monitor,
) {
    // The data's own hierarchy may have any term.
    let named = query
        .schema_names
        .iter()
        .filter(|(property, _)| !in_data.contains(property) && !ontology.vocabulary().is_plain());
    for (warning, entity, ()) in
        unknown(ontology, in_data, is_exact, named.map(|it| (it.1.clone(), ())).unique())
    {
        monitor.warn(placed(warning, source, query.position(&entity)));
    }
}

/// The warning for a query whose rows are counted, and so come from named terms only.
pub(super) fn on_repeats(source: &Source) -> Error {
    let message = "rows may be missing for want of DISTINCT: what is not selected matches named terms only, and the ontology implies individuals that could match";
    Error::new(source, message).hint("write SELECT DISTINCT")
}

/// The same as [`on_queries`], for the files of rules.
pub(super) fn on_rules(
    ontology: &Ontology,
    in_data: &BTreeSet<Entity>,
    is_exact: bool,
    monitor: &dyn Monitor,
) {
    let named =
        ontology.rules().iter().filter(|it| it.written.position.is_some()).flat_map(|rule| {
            let entities = rule.datalog.patterns().flat_map(Pattern::entities).unique();
            entities.filter(|it| *it != thing()).map(move |it| (it, &rule.written))
        });
    let warnings = unknown(ontology, in_data, is_exact, named).into_iter();
    monitor.warn_of_all(
        warnings
            .map(|(it, entity, rule)| placed(it, &rule.source, rule.position_of(&entity)))
            .collect(),
    );
}

fn placed(mut warning: Error, source: &Source, position: Option<Position>) -> Error {
    warning.file = source.to_string();
    warning.at(position)
}

/// A warning with no place yet for each of some classes and properties that nothing has.
fn unknown<T>(
    ontology: &Ontology,
    in_data: &BTreeSet<Entity>,
    is_exact: bool,
    named: impl Iterator<Item = (Entity, T)>,
) -> Vec<(Error, Entity, T)> {
    let is_standard =
        |it: &Entity| (it.is_schema() || is_schema_class(it.iri())) && intended(it.iri()).is_none();
    let is_known = |it: &Entity| {
        let may_be_derived = ontology.derives_any()[it.arity() - 1];
        may_be_derived
            || ontology.vocabulary().contains(it)
            || in_data.contains(it)
            || is_standard(it)
            || ontology.states(it)
    };
    let known = LazyCell::new(|| {
        ontology.vocabulary().entities().chain(in_data.iter().cloned()).unique().collect_vec()
    });
    let data = if is_exact { "data" } else { "sample" };
    let warning = |entity: &Entity| {
        let (kind, term) = (entity.kind(), entity.term());
        let message = match ontology.vocabulary().is_plain() {
            true => format!("the {data} does not have the {kind} {term}"),
            false => format!("neither the ontology nor the {data} has the {kind} {term}"),
        };
        let warning = Error::new("", message);
        match entity.nearest(&known) {
            _ if let Some(meant) = intended(entity.iri()) => {
                warning.hint(format!("it seems to be meant as <{meant}>"))
            }
            _ if let Some(other) = known.iter().find(|it| it.iri() == entity.iri()) => {
                warning.hint(format!("that is the name of a {}", other.kind()))
            }
            Some(near) if same_name(entity, near) => {
                warning.hint(format!("only the namespace differs from <{}>", near.iri()))
            }
            Some(near) => warning.hint(format!("the nearest name is <{}>", near.iri())),
            None => warning,
        }
    };
    named
        .filter(|(entity, _)| !is_known(entity))
        .map(|(entity, place)| (warning(&entity), entity, place))
        .collect()
}

fn same_name(a: &Entity, b: &Entity) -> bool {
    local_name(a.iri()) == local_name(b.iri())
}
