//! The user's `--hints` file: facts that fix parts of a plan, and weak constraints of their own.

use itertools::Itertools;
use owlplan_asp::Symbol;
use owlplan_datalog::{Index, Program, Rule};
use owlplan_input::{Position, Source};

use crate::{
    statements::{statements, words},
    terms,
};
use owlplan_asp as asp;
use owlplan_input::Diagnostic;

const MAX_ARGUMENTS: usize = 3;
/// The name of each kind of hint, with an example.
const FORMS: [(&str, &str); 4] = [
    ("fixedPosition", "fixedPosition(0,\"a(X,Y)\",1)"),
    ("fixedIndex", "fixedIndex(\"a/2\",1)"),
    ("key", "key(\"a/2\",1)"),
    ("index", "index(\"a/2\",1,100), with a cost from 0"),
];

#[derive(Debug, PartialEq)]
enum Hint {
    Position { rule: usize, atom: String, position: usize },
    Fixed(Index),
    Key(Index),
    Cost(Index, i64),
}

/// Parsed hints.
#[derive(Debug, Default)]
pub struct Hints {
    file: String,
    hints: Vec<(Hint, Position)>,
    custom: String,
}

impl Hints {
    /// Reads a file of ASP.
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let text = source.read()?;
        let statements = statements(&text);
        let error = |offset: usize, message: String| {
            source.error(message).at(Position::of_offset(&text, offset))
        };
        if let Some((offset, ..)) = statements.iter().find(|(_, _, code)| {
            ["#include", "#script", "#program"].iter().any(|d| code.starts_with(d))
        }) {
            return Err(error(
                *offset,
                "hints cannot include files, run scripts or have program parts".into(),
            ));
        }
        asp::validate(&text, asp::MAX_GROUND).map_err(|message| syntax_error(source, &message))?;
        let mut hints = Self { file: source.to_string(), ..Self::default() };
        for (offset, statement, code) in &statements {
            let name = words(code).next().filter(|name| code.starts_with(name)).unwrap_or_default();
            let is_fact = !name.is_empty() && !code.contains([':', '{']);
            match FORMS.iter().find(|(known, _)| *known == name) {
                Some((_, form)) => {
                    let mut found = Vec::new();
                    if is_fact {
                        // A fact with too few or too many arguments is found, and then refused.
                        let arities = (0..=MAX_ARGUMENTS + 1).map(|arity| (name, arity));
                        asp::evaluate(
                            std::iter::once(Ok(statement.to_string())),
                            &arities.collect_vec(),
                            |name, arguments| found.push(hint(name, arguments)),
                        )
                        .map_err(|message| error(*offset, message))?;
                    }
                    let found = found
                        .into_iter()
                        .collect::<Option<Vec<_>>>()
                        .filter(|found| !found.is_empty());
                    let found = found.ok_or_else(|| {
                        error(*offset, format!("this hint must be a fact like {form}"))
                    })?;
                    hints.hints.extend(
                        found.into_iter().map(|hint| (hint, Position::of_offset(&text, *offset))),
                    );
                }
                None if code.starts_with(":-") => {
                    return Err(error(*offset, "a hint cannot be a hard constraint, since there must be a plan when time runs out".into())
                        .hint("use fixedPosition or fixedIndex, or a weak constraint with a high priority"));
                }
                None if name == "priorityCostFunction" => {
                    return Err(error(*offset, "the priorities come from the strategy".into()));
                }
                None if is_fact
                    && !statements
                        .iter()
                        .any(|(.., other)| other.contains(':') && words(other).contains(&name)) =>
                {
                    return Err(error(
                        *offset,
                        format!("`{name}` is not a hint, and no rule of the file reads it"),
                    )
                    .hint("the hints are fixedPosition, fixedIndex, key and index"));
                }
                None => hints.custom.extend([statement, "\n"]),
            }
        }
        Ok(hints)
    }

    /// Whether any hint names a rule or a predicate, which some program of the batch must then have.
    pub fn name_anything(&self) -> bool {
        !self.hints.is_empty()
    }

    /// Fails on the first hint that names nothing in any of the programs.
    pub fn validate(&self, programs: &[&Program]) -> Result<(), Diagnostic> {
        for (hint, position) in &self.hints {
            let fault = match hint {
                Hint::Position { rule, atom, .. } => {
                    let rules = programs
                        .iter()
                        .filter_map(|program| {
                            program.rules.iter().filter(|rule| rule.is_planned()).nth(*rule)
                        })
                        .collect_vec();
                    match rules[..] {
                        _ if rules.iter().any(|rule| terms::atom_names(rule).contains(atom)) => {
                            continue;
                        }
                        [] => format!(
                            "there is no rule {rule}; rules count from 0, and facts do not count"
                        ),
                        [only] => format!("rule {rule} has no body atom {atom}: it is `{only}`"),
                        _ => format!("in no program does rule {rule} have the body atom {atom}"),
                    }
                }
                Hint::Fixed(index) | Hint::Key(index) | Hint::Cost(index, _) => {
                    let mut atoms =
                        programs.iter().flat_map(|program| &program.rules).flat_map(Rule::atoms);
                    match atoms.any(|atom| atom.predicate() == index.predicate) {
                        true if index.argument < index.predicate.arity => continue,
                        true => {
                            format!("{} has no argument {}", index.predicate, index.argument + 1)
                        }
                        false => format!("the program has no predicate {}", index.predicate),
                    }
                }
            };
            return Err(Diagnostic::new(&self.file, fault).at(*position));
        }
        Ok(())
    }

    pub(crate) fn custom(&self) -> &str {
        &self.custom
    }

    pub(crate) fn is_fixed(&self, index: Index) -> bool {
        self.hints.iter().any(|(hint, _)| *hint == Hint::Fixed(index))
    }

    pub(crate) fn is_key(&self, index: Index) -> bool {
        self.hints.iter().any(|(hint, _)| *hint == Hint::Key(index))
    }

    pub(crate) fn index_cost(&self, index: Index) -> Option<i64> {
        self.hints.iter().rev().find_map(|(hint, _)| match *hint {
            Hint::Cost(hinted, cost) if hinted == index => Some(cost),
            _ => None,
        })
    }

    /// The fixed position of each atom of rule number `number`.
    pub(crate) fn positions(
        &self,
        number: usize,
        names: &[String],
    ) -> Result<Vec<Option<usize>>, Diagnostic> {
        let mut fixed = vec![None; names.len()];
        for (hint, place) in &self.hints {
            if let Hint::Position { rule, atom, position } = hint
                && let Some(at) =
                    names.iter().position(|name| name == atom).filter(|_| *rule == number)
                && (fixed[at].replace(*position).is_some_and(|earlier| earlier != *position)
                    || *position >= names.len())
            {
                let message = format!(
                    "no admissible plan: {atom} cannot be at position {} of rule {number}, with the body `{}`",
                    position + 1,
                    names.join(", ")
                );
                return Err(Diagnostic::new(&self.file, message).at(*place));
            }
        }
        Ok(fixed)
    }

    pub(crate) fn infeasible(&self, program: &str, number: usize, rule: &Rule) -> Diagnostic {
        let first = self
            .hints
            .iter()
            .find(|(hint, _)| matches!(hint, Hint::Position { rule, .. } if *rule == number));
        Diagnostic::new(
            &self.file,
            format!("the hints leave no admissible plan for rule {number} of {program}: `{rule}`"),
        )
        .at(first.map(|&(_, position)| position))
    }
}

fn hint(name: &str, arguments: &[Symbol]) -> Option<Hint> {
    let natural = |symbol: &Symbol| usize::try_from(symbol.number().ok()?).ok();
    Some(match (name, arguments) {
        ("fixedPosition", [rule, atom, position]) => Hint::Position {
            rule: natural(rule)?,
            atom: atom.string().ok()?.to_owned(),
            position: natural(position)?.checked_sub(1)?,
        },
        ("fixedIndex", [predicate, argument]) => Hint::Fixed(terms::index(predicate, argument)?),
        ("key", [predicate, argument]) => Hint::Key(terms::index(predicate, argument)?),
        ("index", [predicate, argument, cost]) => {
            Hint::Cost(terms::index(predicate, argument)?, natural(cost)? as i64)
        }
        _ => return None,
    })
}

/// From `<block>:2:5-9: error: cause`.
fn syntax_error(source: &Source, message: &str) -> Diagnostic {
    let (place, cause) = message.split_once(" error: ").unwrap_or(("", message));
    let position = place.split([':', '-']).filter_map(|number| number.parse().ok()).next_tuple();
    source
        .error(cause.trim().replace("<block>", &source.to_string()))
        .at(position.map(|(line, column)| Position::new(line, column)))
}
