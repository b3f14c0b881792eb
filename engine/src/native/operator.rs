//! Runs the rules that stand for operations, and stops a recursion through them that does not end.

use owlplan_datalog::Rule;
use owlplan_store::{Sorter, Table};
use owlplan_system::locked;

use super::{
    environment::Environment,
    relation::{Age, Relation},
    steps::Compiled,
};
use crate::{AliasUse, Calculator, Database, Error, Plan};

/// A recursion is taken to count forever if it gives new values in more rounds than the first of one of these
/// pairs, and has more rows than the second.
const ENDLESS: [(usize, u64); 2] = [(10_000, 0), (100, 10_000_000)];
/// So is one that has computed more values than the first of these, and than the second for each term of the data.
const MAX_VALUES: [usize; 2] = [1_000_000, 100];
/// And one that computes a longer term than this, in bytes.
const MAX_VALUE: usize = 100_000;
const SORT_BUFFER: usize = 4 << 20;

pub(super) struct Operating<'a, 'c> {
    pub plan: &'a Plan,
    pub database: &'a Database,
    pub calculator: &'a mut (dyn Calculator + 'c),
    /// In how many rounds of the present recursion it has computed a new value.
    pub rounds: usize,
}

impl Operating<'_, '_> {
    /// The new rows that some such rules give for the rows of this `age`, each table with its relation.
    pub fn run(
        &mut self,
        rules: &[&Compiled],
        age: Age,
        relations: &[Relation],
        environment: &Environment,
    ) -> Result<Vec<(usize, Table)>, Error> {
        let (space, aliases) = (&environment.buffers.space, self.database.aliases());
        let is_represented = self.database.use_of(self.plan.aliases) == AliasUse::Represented;
        let ((known, longest), mut derived, mut growing) =
            (self.calculator.computed(), Vec::new(), None);
        for rule in rules {
            let (written, before) = (&self.plan.rules[rule.number], self.calculator.computed().0);
            let operation = written.operation().expect("it stands for one");
            let source = &relations[rule.copies.expect("it has one atom")];
            let mut input: Vec<_> = source.tables(0, age).cloned().collect();
            if input.is_empty() && (operation.is_monotone || age == Age::New) {
                continue;
            }
            locked(&environment.traces)[rule.number].rows[0] += source.rows(age);
            if is_represented && !written.body[0].terms.is_empty() {
                input = aliases.expanded(input, space)?;
            }
            let mut rows = self.calculator.rows(operation.name, input)?;
            if is_represented && !written.head.terms.is_empty() {
                rows = aliases.represented(rows, space)?;
            }
            let head = &relations[rule.head_relation];
            let old: Vec<_> = head.tables(0, Age::All).cloned().collect();
            let new =
                Table::difference(&rows, &old, space)?.into_iter().filter(|it| !it.is_empty());
            derived.extend(new.map(|table| (rule.head_relation, table)));
            if self.calculator.computed().0 > before {
                growing = Some((written, head.rows(Age::All)));
            }
        }
        let (count, length) = self.calculator.computed();
        self.rounds += usize::from(count > known);
        let is_swollen = self.rounds > 10
            && count > MAX_VALUES[0].max(MAX_VALUES[1] * self.database.terms().end() as usize);
        match growing.filter(|_| age == Age::New) {
            Some((rule, _)) if length > longest.max(MAX_VALUE) => {
                Err(endless(rule, &format!("gives a value of more than {MAX_VALUE} bytes")))
            }
            Some((rule, rows))
                if is_swollen || ENDLESS.iter().any(|it| self.rounds > it.0 && rows > it.1) =>
            {
                Err(endless(
                    rule,
                    &format!("still gives new values after {} rounds", self.rounds - 1),
                ))
            }
            _ => Ok(derived),
        }
    }

    /// Tables of one column with the values that some such rules have computed.
    pub fn values(&self, rules: &[Compiled], relations: &[Relation]) -> Result<Vec<Table>, Error> {
        let space = self.database.disk();
        let mut values = Sorter::new(1, SORT_BUFFER, &space);
        for rule in rules.iter().filter(|it| self.plan.rules[it.number].operation().is_some()) {
            let Rule { head, body, .. } = &self.plan.rules[rule.number];
            for column in
                (0..head.terms.len()).filter(|&at| !body[0].terms.contains(&head.terms[at]))
            {
                for table in relations[rule.head_relation].tables(0, Age::All) {
                    table.scan_starting_with(None, |row| values.push([row[column]]))?;
                }
            }
        }
        Ok(values.finish()?)
    }
}

pub(super) fn endless(rule: &Rule, symptom: &str) -> Error {
    let source = rule.origin.source;
    Error::Engine(format!(
        "a rule seems to count forever: {source} {symptom}; bound it with a FILTER"
    ))
}
