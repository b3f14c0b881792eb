//! Reports what data holds that cannot be used, so that no answer is lost in silence.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_input::{Entity, vocabulary::local_name};
use owlplan_owl::Vocabulary;
use owlplan_system::monitor::{Monitor, count};

use crate::Error;

pub(crate) const DATA: &str = "the data";
pub(crate) const NO_TRIPLES: &str = "it has no triples";
pub(crate) const BY_REFUTATION: &str = "owl:differentFrom, a complement, an `only` or a count in a pattern matches by refutation, which the rules do not do";
/// How many axioms a message shows.
const SHOWN: usize = 3;

/// How much data there is, and how much of it is not used.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub triples: u64,
    /// The bad statements.
    pub skipped: u64,
    /// The `owl:sameAs` triples, if they are not used.
    pub same_as: u64,
    /// The triples that belong to axioms.
    pub axioms: u64,
    /// What else may cost answers.
    pub others: Vec<Error>,
}

impl Tally {
    /// Whether nothing was left out that could give an answer.
    pub fn is_complete(&self) -> bool {
        self.skipped + self.same_as + self.axioms == 0 && self.others.is_empty()
    }

    pub fn lose(&mut self, cause: Error) {
        self.others.push(cause);
    }

    /// Warns of what is not used, and if `strict` fails.
    pub fn report(&self, strict: bool, monitor: &dyn Monitor) -> Result<(), Error> {
        self.others.iter().try_for_each(|cause| report(cause.clone(), strict, monitor))?;
        let hint = "the plans of an earlier owlplan do not use it; plan again";
        unused("owl:sameAs is not used, and it is in", hint, self.same_as, strict, monitor)?;
        let hint = "give them in a file to --import instead; its assertions still count as data";
        let cause = "axioms in the data are not used, and there are some in";
        unused(cause, hint, self.axioms, strict, monitor)
    }
}

/// Warns of a reason that answers may be missing, and if `strict` fails with it.
pub(crate) fn report(reason: Error, strict: bool, monitor: &dyn Monitor) -> Result<(), Error> {
    if strict {
        return Err(reason);
    }
    monitor.warn(reason);
    Ok(())
}

fn unused(
    cause: &str,
    hint: &str,
    triples: u64,
    strict: bool,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let message = format!("answers may be missing: {cause} {}", count(triples, "triple"));
    if triples == 0 {
        Ok(())
    } else {
        report(Error::new(DATA, message).command_hint(hint), strict, monitor)
    }
}

/// Warns of the object properties that have literals.
pub(crate) fn literals<'i>(iris: impl Iterator<Item = &'i String>, monitor: &dyn Monitor) {
    let warning = |iri| {
        let message = format!("the object property <{iri}> has literals among its values");
        let hint = "a literal is no individual, so it is in no class and is the subject of nothing";
        Error::new(DATA, message).hint(hint)
    };
    monitor.warn_of_all(iris.map(warning).collect());
}

/// Some axioms that are not used in full, for a message.
pub(crate) fn list(axioms: &[String]) -> String {
    let shown = axioms.iter().take(SHOWN).map(|axiom| format!("\n  {axiom}")).join("");
    let more = if axioms.len() > SHOWN { "\n  …" } else { "" };
    format!("{} not used in full:{shown}{more}", count(axioms.len(), "statement"))
}

/// Warns of the classes and properties `found` in data that stand in for the ontology's, under
/// another namespace. Unrelated vocabularies share names too. So the two namespaces must look alike, or
/// else the data must use none of the ontology's, and mostly its names in their place.
pub(crate) fn namespaces(found: &BTreeSet<Entity>, vocabulary: &Vocabulary, monitor: &dyn Monitor) {
    let key = |entity: &Entity| (local_name(entity.iri()).to_owned(), entity.arity());
    let absent =
        vocabulary.entities().filter(|entity| !found.contains(entity)).into_group_map_by(key);
    let twins = found
        .iter()
        .filter(|entity| !vocabulary.contains(entity))
        .filter_map(|entity| Some((entity, &absent.get(&key(entity))?[0])))
        .collect_vec();
    let (in_data, as_twins) =
        (found.iter().map(namespace).counts(), twins.iter().map(|it| namespace(it.0)).counts());
    let is_a_mistake = |&&(theirs, ours): &&(&Entity, &Entity)| {
        let (theirs, ours) = (namespace(theirs), namespace(ours));
        let replaces = !found.iter().any(|it| vocabulary.contains(it))
            && 2 * as_twins[theirs] >= in_data[theirs];
        look_alike(theirs, ours) || replaces
    };
    let twins = twins.iter().filter(is_a_mistake).collect_vec();
    if let Some((theirs, ours)) = twins.first() {
        let message = format!(
            "only the namespace differs from the ontology in {}, such as <{}> and <{}>",
            count(twins.len(), "name"),
            theirs.iri(),
            ours.iri()
        );
        monitor.warn(
            Error::new(DATA, message)
                .hint("these are different IRIs, so the ontology says nothing about that data"),
        );
    }
}

fn namespace(entity: &Entity) -> &str {
    entity.iri().strip_suffix(local_name(entity.iri())).unwrap_or(entity.iri())
}

/// Whether two namespaces differ only in their scheme, `www`, case, punctuation, version or extension.
fn look_alike(a: &str, b: &str) -> bool {
    const NOISE: [&str; 8] = ["", "http", "https", "www", "v", "owl", "rdf", "ttl"];
    let words = |iri: &str| {
        let lower = iri.to_lowercase();
        lower.split(|c: char| !c.is_alphabetic()).filter(|word| !NOISE.contains(word)).join("")
    };
    words(a) == words(b)
}
