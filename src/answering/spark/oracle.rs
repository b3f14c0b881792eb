//! Answers the driver's questions about values, so that those have one definition on every engine. A
//! question is a line of JSON and then rows, and the answer is rows. A row is a line of tab-separated terms.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Predicate;
use owlplan_engine::{Database, RelationKey};
use owlplan_finish::Finisher;
use owlplan_input::Entity;
use owlplan_rewriting::needs::Computed;
use owlplan_sparql::{
    Results,
    expression::Tree,
    steps::{Finish, Step},
};
use owlplan_store::{Id, Merge, Terms};
use owlplan_system::resources::Limits;
use owlplan_values::Value;
use serde::Deserialize;

use crate::{Error, data::inputs::with_computed, knowledge::closure};

/// The first argument of an `owlplan` that the driver has started for this.
pub(crate) const ARGUMENT: &str = "__spark";
/// The name of the relation that the question's rows are put in.
const ROWS: &str = "rows";

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Question {
    /// An input that comes from these values, and from some literals of the program.
    Computed { input: Computed, literals: BTreeSet<String> },
    /// Those of these calls that do not fail, each with any result.
    Calls,
    /// These values of some variables, each with that of an expression.
    Expression { text: Tree, variables: Vec<String> },
}

pub(crate) fn answer(text: &str) -> Result<String, Error> {
    let mut lines = text.split_terminator('\n');
    let question = serde_json::from_str(lines.next().unwrap_or_default());
    let rows = lines.map(|line| line.split('\t').collect_vec()).collect_vec();
    match question.map_err(|error| Error::new("the driver's question", error))? {
        Question::Computed { input, literals } => computed(input, &literals, rows),
        Question::Calls => rows.iter().map(|row| call(row)).collect(),
        Question::Expression { text, variables } => evaluated(text, variables, rows),
    }
}

fn computed(
    input: Computed,
    literals: &BTreeSet<String>,
    rows: Vec<Vec<&str>>,
) -> Result<String, Error> {
    // The driver sends no plain string to be compared, so those that could match are taken to be there.
    let usual = rows.iter().filter_map(|row| Some(Value::of(row[0])?.literal()));
    let spellings = literals.iter().filter_map(|it| Value::of(it)?.spellings()).flatten();
    let possible = usual.chain(spellings).collect_vec();
    let mut database = Database::empty().with_facts(
        rows.iter().map(|row| (Entity::Property(ROWS.into()).into(), vec![row[0]; 2])),
    )?;
    database.intern(possible.iter().map(String::as_str))?;
    let input = Computed { of: [ROWS.to_owned()].into(), ..input };
    let (database, key) =
        (with_computed(database, &input, literals, &[])?, RelationKey::Computed(input.predicate()));
    let (mut rows, mut text) = (Merge::new(database.tables(&key, 0)?), String::new());
    while let Some(ids) = rows.next_rows()? {
        write_rows(ids, key.columns(), database.terms(), &mut text)?;
    }
    Ok(text)
}

/// The line of a call with its result, or nothing if it fails.
fn call(row: &[&str]) -> Result<String, Error> {
    let (builtin, result) = closure::call(row)?;
    Ok(result.map_or_else(String::new, |result| {
        row.iter().copied().chain(builtin.is_function.then_some(&*result)).join("\t") + "\n"
    }))
}

fn evaluated(
    expression: Tree,
    mut variables: Vec<String>,
    rows: Vec<Vec<&str>>,
) -> Result<String, Error> {
    let (arity, variable) = (variables.len(), "_value".to_owned());
    let key = RelationKey::Facts(Predicate::new(ROWS, arity));
    let database = Database::empty().with_facts(rows.into_iter().map(|row| (key.clone(), row)))?;
    let read = Step::Read { part: None, variables: variables.iter().cloned().map(Some).collect() };
    variables.push(variable.clone());
    let finish =
        Finish { base: None, steps: vec![read, Step::Bind { input: 1, variable, expression }] };
    let results = Results { variables, finish: Some(finish), ..Results::default() };
    let (outputs, resources) = (vec![database.tables(&key, 0)?], Limits::default().start());
    let answers = Finisher::new(&results, database.workspace(), &resources)
        .answers(outputs, database.terms());
    let mut answers = answers.map_err(|error| Error::new("an expression", error))?;
    let (terms, mut text) = (answers.terms.clone(), String::new());
    while let Some(ids) = answers.next_rows()? {
        write_rows(ids, arity + 1, &terms, &mut text)?;
    }
    Ok(text)
}

fn write_rows(ids: &[Id], width: usize, terms: &Terms, text: &mut String) -> Result<(), Error> {
    let mut decoder = terms.decoder();
    for (at, &id) in (1..).zip(ids) {
        text.extend([decoder.text(id)?, if at % width == 0 { "\n" } else { "\t" }]);
    }
    Ok(())
}
