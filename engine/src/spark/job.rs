//! Plans as the data that the PySpark driver reads.

use std::{collections::BTreeMap, fs, path::Path};

use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Operator, Rule, Term};
use owlplan_input::Diagnostic;
use owlplan_system::{files, json::to_json};
use serde::Serialize;

use crate::Plan;

const DRIVER: &str = include_str!("driver.py");
/// Where the job is in a folder of plans.
pub const FOLDER: &str = "spark";
/// The version of `job.json`. The driver has the same.
const FORMAT_VERSION: u32 = 2;
/// The driver is told to broadcast a relation of at most this estimated size, if it really is small.
const SMALL: u64 = 100_000;

/// A batch of plans, and what the driver must know to read RDF for them. A key is `1<IRI>` for a
/// class, and `2<IRI>` for a property.
pub struct Job<'a> {
    /// Triples to add to the data.
    pub assertions: &'a [[String; 3]],
    /// The plans.
    pub queries: Vec<Query<'a>>,
    /// By key, how many of a relation's arguments rules find to be individuals. It is empty unless a
    /// plan needs the class of all individuals.
    pub covered: BTreeMap<String, usize>,
    /// A regular expression for the keys that are no data, but speak of a schema.
    pub schema: String,
    /// One for those that state an axiom, which are counted.
    pub axioms: String,
}

/// One plan of a [`Job`].
pub struct Query<'a> {
    /// The plan.
    pub plan: &'a Plan,
    /// Whether any answer to it makes the others void. Such a plan runs first.
    pub is_check: bool,
    /// The names of its columns.
    pub variables: Vec<String>,
    /// The estimated size of each predicate, by `name/arity`.
    pub sizes: &'a BTreeMap<String, u64>,
}

/// `job.json`.
#[derive(Serialize)]
struct JobFile<'a> {
    format_version: u32,
    assertions: &'a [[String; 3]],
    programs: Vec<Program<'a>>,
    covered: &'a BTreeMap<String, usize>,
    schema: &'a str,
    axioms: &'a str,
}

#[derive(Serialize)]
struct Program<'a> {
    name: &'a str,
    is_check: bool,
    variables: &'a [String],
    /// The key of each stored predicate.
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
    negated: Vec<JobAtom>,
    comparisons: Vec<(JobTerm, String, JobTerm)>,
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

impl Job<'_> {
    /// Writes `driver.py` and `job.json`, which are all that `spark-submit` needs.
    pub fn write(&self, folder: &Path) -> Result<(), Diagnostic> {
        let queries = self.queries.iter().sorted_by_key(|query| !query.is_check);
        let file = JobFile {
            format_version: FORMAT_VERSION,
            assertions: self.assertions,
            programs: queries.map(program).try_collect()?,
            covered: &self.covered,
            schema: &self.schema,
            axioms: &self.axioms,
        };
        files::write(&folder.join("driver.py"), DRIVER)?;
        files::write(&folder.join("job.json"), to_json(&file))
    }
}

/// Removes what [`Job::write`] wrote, and the folder unless it holds more.
pub fn remove_job(folder: &Path) -> Result<(), Diagnostic> {
    let [driver, job] = ["driver.py", "job.json"].map(|name| folder.join(name));
    let first_line = DRIVER.lines().next().unwrap_or_default();
    if fs::read_to_string(&driver).is_ok_and(|text| text.starts_with(first_line)) {
        files::remove(&job).and_then(|()| files::remove(&driver))?;
        let _ = fs::remove_dir(folder);
    }
    Ok(())
}

fn program<'a>(query: &'a Query<'a>) -> Result<Program<'a>, Diagnostic> {
    let Plan { name, rules, inputs, spelling, .. } = query.plan;
    let dependencies = Dependencies::of(rules);
    let definitions = rules.iter().into_group_map_by(|rule| rule.head.predicate());
    let mut components = Vec::new();
    for members in dependencies.components() {
        let own = members.iter().filter_map(|predicate| definitions.get(predicate)).flatten();
        let rules = own.map(|own| {
            rule(own, *spelling).ok_or_else(|| {
                Diagnostic::new(name, format!("the Spark driver cannot run `{own}`"))
            })
        });
        components.push(Component {
            recursive: dependencies.is_recursive(members[0]),
            rules: rules.try_collect()?,
        });
    }
    components.retain(|component| !component.rules.is_empty());
    let small = query.sizes.iter().filter(|(_, size)| **size <= SMALL);
    let keys =
        inputs.iter().map(|(it, relation)| (it.name.as_str(), format!("{}{relation}", it.arity)));
    Ok(Program {
        name,
        is_check: query.is_check,
        variables: &query.variables,
        inputs: keys.collect(),
        small: small.filter_map(|(predicate, _)| predicate.split('/').next()).collect(),
        components,
    })
}

/// The rule, unless an equality binds one of its variables, which no rewriting has.
fn rule(rule: &Rule, spelling: fn(Term) -> String) -> Option<JobRule> {
    let term = |term: Term| match term {
        Term::Variable(name) => JobTerm::Variable(name.to_string()),
        constant => JobTerm::Constant(spelling(constant)),
    };
    let atom = |atom: &Atom| JobAtom {
        predicate: atom.name.to_string(),
        terms: atom.terms.iter().copied().map(term).collect(),
    };
    let tests = rule.comparisons.iter().filter(|test| {
        test.left != test.right || !matches!(test.operator, Operator::Equal | Operator::LessOrEqual)
    });
    let is_bound =
        |it: Term| it.is_constant() || rule.body.iter().any(|atom| atom.terms.contains(&it));
    rule.terms().all(is_bound).then(|| JobRule {
        head: atom(&rule.head),
        body: rule.body.iter().map(atom).collect(),
        negated: rule.negated.iter().map(atom).collect(),
        comparisons: tests
            .map(|it| (term(it.left), it.operator.to_string(), term(it.right)))
            .collect(),
    })
}
