//! Plans as the data that the PySpark driver reads. `spark/job.py` says what each field means.

use std::{collections::BTreeMap, fs, path::Path};

use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Operator, Rule, Term};
use owlplan_engine::{AliasUse, Plan};
use owlplan_input::{Diagnostic, json::to_json};
use owlplan_system::files;
use serde::Serialize;
use serde_json::{Value, json};

/// The name and the text of each of some modules of the driver.
macro_rules! modules {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("python/", $name, ".py")))),*] };
}

/// Each after those that it imports.
const MODULES: [(&str, &str); 14] = modules!(
    "job" "sql" "storage" "ntriples" "data" "rules" "graph" "aliases" "oracle" "inputs" "knowledge" "steps" "batch" "driver"
);
/// Where the job is in a folder of plans.
pub const FOLDER: &str = "spark";
/// The version of `job.json`. The driver has the same.
const FORMAT_VERSION: u32 = 2;
/// Atoms that hang on a constant are broadcast if they are expected to have at most this many matches.
const SMALL: u64 = 100_000;

/// A batch of plans, and what the driver must know to read RDF for them.
pub struct Job<'a> {
    /// The fields that speak of the ontology.
    pub shared: Value,
    /// The plans.
    pub queries: Vec<Query<'a>>,
}

/// What a plan is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// Any answer to it makes the others void.
    Check,
    /// It finds the individuals to merge and the built-ins to call.
    Closure,
    /// It finds the values to warn of.
    Ranges,
    /// Its answers are what is wanted.
    Query,
}

/// One plan of a [`Job`].
pub struct Query<'a> {
    /// The plan, with one output.
    pub plan: &'a Plan,
    /// What it is for.
    pub role: Role,

    /// The fields that say what it needs, and what follows it.
    pub own: Value,
}

impl Job<'_> {
    /// Writes `driver.py` and `job.json`, which are all that `spark-submit` needs.
    pub fn write(&self, folder: &Path) -> Result<(), Diagnostic> {
        let mut file = self.shared.clone();
        file["format_version"] = FORMAT_VERSION.into();
        file["programs"] = self
            .queries
            .iter()
            .sorted_by_key(|it| it.role)
            .map(program)
            .try_collect::<_, Vec<_>, _>()?
            .into();
        files::write(&folder.join("driver.py"), driver())?;
        files::write(&folder.join("job.json"), to_json(&file))
    }
}

/// The modules as one file, under the main one's documentation.
fn driver() -> String {
    const FUTURE: &str = "from __future__ import annotations\n";
    let is_own = |line: &&str| {
        MODULES.iter().any(|(name, _)| line.starts_with(&format!("from {name} import ")))
    };
    let parts =
        MODULES.map(|(_, text)| text.split_once(FUTURE).expect("each module has that line"));
    let code =
        parts.iter().flat_map(|(_, code)| code.lines()).filter(|line| !is_own(line)).join("\n");
    format!("{}{FUTURE}{code}\n", parts[parts.len() - 1].0)
}

/// Removes what [`Job::write`] wrote, and the folder unless it holds more.
pub fn remove_job(folder: &Path) -> Result<(), Diagnostic> {
    let [script, job] = ["driver.py", "job.json"].map(|name| folder.join(name));
    if fs::read_to_string(&script).is_ok_and(|text| text.lines().next() == driver().lines().next())
    {
        files::remove(&job).and_then(|()| files::remove(&script))?;
        let _ = fs::remove_dir(folder);
    }
    Ok(())
}

fn program(query: &Query<'_>) -> Result<Value, Diagnostic> {
    let Plan { name, rules, inputs, outputs, aliases, .. } = query.plan;
    let dependencies = Dependencies::of(rules);
    let definitions =
        query.plan.estimated_rules().into_group_map_by(|(rule, _)| rule.head.predicate());
    let mut components = Vec::new();
    for members in dependencies.components() {
        let own = members.iter().filter_map(|predicate| definitions.get(predicate)).flatten();
        let rules = own.map(|&(own, rows)| {
            rule(own, rows).ok_or_else(|| {
                Diagnostic::new(name, format!("the Spark driver cannot run `{own}`"))
            })
        });
        let rules: Vec<_> = rules.try_collect()?;
        let recursive = dependencies.is_recursive(members[0]);
        components
            .extend((!rules.is_empty()).then(|| json!({ "recursive": recursive, "rules": rules })));
    }
    let mut program = query.own.clone();
    (program["name"], program["role"], program["arity"]) =
        (json!(name), json!(query.role), json!(outputs[0].arity));
    program["inputs"] = json!(
        inputs
            .iter()
            .map(|(it, key)| (it.to_string(), key.to_string()))
            .collect::<BTreeMap<_, _>>()
    );
    program["components"] = components.into();
    program["aliases"] = json!(match aliases {
        AliasUse::Ignored => "ignored",
        AliasUse::InFacts => "in_facts",
        AliasUse::Represented => "represented",
        AliasUse::Expanded => "expanded",
    });
    Ok(program)
}

/// The rule, unless it is beyond Datalog or an equality binds one of its variables, as in no rewriting.
fn rule(rule: &Rule, rows: &[u64]) -> Option<Value> {
    // Numbered variables show the driver which rules of different programs are the same.
    let variables = rule.body.iter().flat_map(Atom::variables).unique().collect_vec();
    let term = |term: Term| match term.is_constant() {
        true => json!(term.rdf_text().map_or_else(|| term.to_string(), String::from)),
        false => json!(variables.iter().position(|&it| it == term)),
    };
    let atom = |atom: &Atom| json!({ "predicate": atom.predicate().to_string(), "terms": atom.terms.iter().copied().map(term).collect_vec() });
    let tests = rule.comparisons.iter().filter(|test| {
        test.left != test.right || !matches!(test.operator, Operator::Equal | Operator::LessOrEqual)
    });
    let has_constant =
        rule.body.first().is_some_and(|it| it.terms.iter().any(|term| term.is_constant()));
    let anchored = rows.iter().take_while(|&&rows| has_constant && rows <= SMALL).count();
    (rule.is_plain() && rule.terms().all(|it| it.is_constant() || variables.contains(&it))).then(|| {
        json!({
            "head": atom(&rule.head),
            "body": rule.body.iter().map(atom).collect_vec(),
            "negated": rule.negated.iter().map(atom).collect_vec(),
            "comparisons": tests.map(|it| json!([term(it.left), it.operator.to_string(), term(it.right)])).collect_vec(),
            "anchored": anchored.min(rule.body.len()),
        })
    })
}
