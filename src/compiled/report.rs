//! What a compiled query came from, and what the planner says of it. No evaluation reads this.

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_datalog::{Effect, Literal, Predicate, Rule, Target};
use owlplan_engine::Plan;
use owlplan_input::Entity;

#[derive(Default)]
pub(crate) struct Report {
    /// A plain Datalog program has none.
    pub written: Option<Written>,
    pub target: Target,
    /// `exact`, `sample`, `synthetic` or `uniform`.
    pub statistics: String,
    /// Each cost function, with its value as planned and for the order that the rules came in.
    pub costs: Vec<(String, i64, i64)>,
    pub written_admissible: bool,
    pub optimal: bool,
    /// How many bytes, or natively nanoseconds, the cost `engine` counts in.
    pub engine_unit: Option<f64>,
    /// The estimated size of each predicate.
    pub sizes: BTreeMap<Predicate, u64>,
    /// For each planned rule, where a magic atom could not go last.
    pub notes: Vec<Option<String>>,
    /// Whether I-DLV may order the recursive rules itself. It does so anew in each round, by the sizes
    /// that it has by then, where the plan has only a guess of them.
    pub frees_recursion: bool,
}

/// What ties a program to RDF.
pub(crate) struct Written {
    /// The query as it was written. A check has none.
    pub text: Option<String>,
    /// The class or property that each stored predicate stands for.
    pub entities: BTreeMap<String, Entity>,
}

/// A rule whose body the planner has ordered.
pub(crate) struct PlannedRule<'a> {
    pub rule: &'a Rule,
    /// For each literal, the argument from 1 whose index serves it.
    pub uses: Vec<Option<usize>>,
    /// For each literal, the estimated matches up to it.
    pub rows: &'a [u64],
    pub note: Option<&'a str>,
}

impl Report {
    /// The planned rules of the plan that it is about.
    pub fn rules<'a>(&'a self, plan: &'a Plan) -> impl Iterator<Item = PlannedRule<'a>> {
        let rules =
            plan.estimated_rules().zip(&plan.uses).filter(|((rule, _), _)| rule.is_planned());
        rules.zip(&self.notes).map(|(((rule, rows), uses), note)| {
            let mut uses = uses.iter().map(|argument| argument.map(|it| it + 1));
            let of =
                |it: &Literal<'_>| matches!(it, Literal::Positive(_)).then(|| uses.next()?)?;
            PlannedRule {
                rule,
                uses: rule.literals().iter().map(of).collect(),
                rows,
                note: note.as_deref(),
            }
        })
    }
}

impl PlannedRule<'_> {
    /// What stands before its `:-`.
    pub fn head(&self) -> String {
        match self.rule.effect() {
            Effect::Choice(choice) => choice.to_string(),
            _ => self.rule.heads().join(" | "),
        }
    }
}
