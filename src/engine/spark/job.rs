//! Plans as the data that the PySpark driver reads.

use std::{collections::BTreeMap, fs, path::Path};

use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Operator, Rule, Term};
use owlplan_rewriting::{Entity, constant};
use serde::Serialize;

use crate::{
    Error, files,
    store::{self, CONSISTENCY, Manifest, Saved},
};

const DRIVER: &str = include_str!("../../../spark/driver.py");
/// Where the job is in a folder of plans.
pub const FOLDER: &str = "spark";
/// The version of `job.json`. The driver has the same.
const FORMAT_VERSION: u32 = 1;
/// The driver is told to broadcast a relation of at most this estimated size, if it really is small.
const SMALL: u64 = 100_000;

#[derive(Serialize)]
struct Job<'a> {
    format_version: u32,
    assertions: &'a [[String; 3]],
    programs: Vec<Program<'a>>,
    /// For each class and property of the ontology, how many of its arguments rules find to be
    /// `owl:Thing`. It is empty unless a program needs that class.
    covered: BTreeMap<String, usize>,
    /// Regular expressions for the keys that speak of a schema, and for those that state an axiom.
    schema: String,
    axioms: String,
}

#[derive(Serialize)]
struct Program<'a> {
    name: &'a str,
    is_check: bool,
    variables: &'a [String],
    /// A stored predicate's key: `1<IRI>` for a class, and `2<IRI>` for a property.
    inputs: BTreeMap<&'a str, String>,
    small: Vec<&'a str>,
    components: Vec<Component>,
}

#[derive(Serialize)]
struct Component {
    recursive: bool,
    rules: Vec<JobRule>,
}

#[derive(Serialize)]
struct JobRule {
    head: JobAtom,
    body: Vec<JobAtom>,
    different: Vec<[JobTerm; 2]>,
}

#[derive(Serialize)]
struct JobAtom {
    predicate: String,
    terms: Vec<JobTerm>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum JobTerm {
    Variable(String),
    Constant(String),
}

/// Writes `driver.py` and `job.json`, which are all that `spark-submit` needs.
pub fn write_job(folder: &Path, manifest: &Manifest, plans: &[&Saved]) -> Result<(), Error> {
    let plans = plans.iter().sorted_by_key(|saved| saved.name != CONSISTENCY);
    let programs: Vec<_> = plans.map(|saved| program(manifest, saved)).try_collect()?;
    let needs_thing =
        programs.iter().any(|program| program.inputs.contains_key(owlplan_rewriting::THING));
    let covered = |entity: Entity| {
        (
            key(&entity),
            if manifest.vocabulary.is_object_property(entity.iri()) { entity.arity() } else { 1 },
        )
    };
    let covered = manifest.vocabulary.entities().filter(|_| needs_thing).map(covered).collect();
    let [schema, axioms] = owlplan_input::vocabulary::schema_patterns();
    let job = Job {
        format_version: FORMAT_VERSION,
        assertions: &manifest.assertions,
        programs,
        covered,
        schema,
        axioms,
    };
    files::write(&folder.join("driver.py"), DRIVER)?;
    files::write(&folder.join("job.json"), store::to_json(&job))
}

/// Removes what [`write_job`] wrote, and the folder unless it holds more.
pub(crate) fn remove_job(folder: &Path) -> Result<(), Error> {
    let [driver, job] = ["driver.py", "job.json"].map(|name| folder.join(name));
    let first_line = DRIVER.lines().next().unwrap_or_default();
    if fs::read_to_string(&driver).is_ok_and(|text| text.starts_with(first_line)) {
        files::remove(&job).and_then(|()| files::remove(&driver))?;
        let _ = fs::remove_dir(folder);
    }
    Ok(())
}

fn key(entity: &Entity) -> String {
    format!("{}<{}>", entity.arity(), entity.iri())
}

fn program<'a>(manifest: &Manifest, saved: &'a Saved) -> Result<Program<'a>, Error> {
    let (query, rules) = (saved.query(manifest)?, saved.rules()?);
    let dependencies = Dependencies::of(&rules);
    let definitions = rules.iter().into_group_map_by(|rule| rule.head.predicate());
    let mut components = Vec::new();
    for members in dependencies.components() {
        let own = members.iter().filter_map(|predicate| definitions.get(predicate)).flatten();
        let rules = own.map(|own| {
            rule(own).ok_or_else(|| {
                Error::new(&saved.name, format!("the Spark driver cannot run `{own}`"))
            })
        });
        components.push(Component {
            recursive: dependencies.is_recursive(members[0]),
            rules: rules.try_collect()?,
        });
    }
    components.retain(|component| !component.rules.is_empty());
    let small = saved
        .plan
        .sizes
        .iter()
        .filter(|(_, size)| **size <= SMALL)
        .filter_map(|(predicate, _)| predicate.split('/').next());
    Ok(Program {
        name: &saved.name,
        is_check: saved.name == CONSISTENCY,
        variables: &query.results.variables,
        inputs: query.inputs.iter().map(|(name, entity)| (&**name, key(entity))).collect(),
        small: small.collect(),
        components,
    })
}

/// Rewritings have no negation, and no comparison but `!=` that can fail.
fn rule(rule: &Rule) -> Option<JobRule> {
    let term = |term: Term| match term {
        Term::Variable(name) => JobTerm::Variable(name.to_string()),
        Term::String(text) => JobTerm::Constant(constant::decode(&text).into_owned()),
        other => JobTerm::Constant(other.to_string()),
    };
    let atom = |atom: &Atom| JobAtom {
        predicate: atom.name.to_string(),
        terms: atom.terms.iter().copied().map(term).collect(),
    };
    let tests = rule.comparisons.iter().filter(|test| {
        test.left != test.right || !matches!(test.operator, Operator::Equal | Operator::LessOrEqual)
    });
    let different = tests
        .map(|test| {
            (test.operator == Operator::NotEqual).then(|| [test.left, test.right].map(term))
        })
        .collect::<Option<_>>()?;
    rule.negated.is_empty().then(|| JobRule {
        head: atom(&rule.head),
        body: rule.body.iter().map(atom).collect(),
        different,
    })
}
