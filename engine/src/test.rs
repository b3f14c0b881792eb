//! Built-in predicates that only test terms, such as the conditions of SPARQL's filters.

use std::{fmt::Debug, sync::Arc};

use owlplan_datalog::{Atom, Predicate, Rule};
use owlplan_store::Id;

use crate::{Error, Plan};

/// Tells one thread whether a predicate holds of some terms.
pub type Tester<'t> = Box<dyn FnMut(&[Id]) -> Result<bool, Error> + 't>;

/// A predicate whose rows are not stored.
pub trait Test: Debug + Send + Sync {
    /// One for each thread.
    fn tester(&self) -> Tester<'_>;
}

#[derive(Debug)]
struct Always;

impl Test for Always {
    fn tester(&self) -> Tester<'_> {
        Box::new(|_| Ok(true))
    }
}

impl Plan {
    /// Whether some atom of `predicate` has a variable that no atom before it binds, so that a test will
    /// not do for it.
    pub fn lists(&self, predicate: Predicate) -> bool {
        self.rules.iter().any(|rule| {
            let mut atoms = rule.body.iter().enumerate();
            atoms.any(|(at, atom)| atom.predicate() == predicate && first_place(rule, atom) > at)
        })
    }

    /// Lets a predicate that it does not [list](Self::lists) hold of everything.
    pub fn assume(&mut self, predicate: Predicate) {
        self.tests.insert(predicate, Arc::new(Always));
    }

    /// Leaves an output with the rows whose `columns` pass a test. Each rule tries that as soon as it can.
    pub fn filter(&mut self, output: Predicate, columns: &[usize], test: Arc<dyn Test>) {
        // No predicate of a program has a blank in its name.
        let predicate = Predicate::new(&format!("test {}", self.tests.len()), columns.len());
        self.tests.insert(predicate, test);
        let rules = self.rules.iter_mut().zip(&mut self.uses);
        for (rule, uses) in rules.filter(|(rule, _)| rule.head.predicate() == output) {
            let atom = Atom::new(predicate.name, columns.iter().map(|&at| rule.head.terms[at]));
            let mut at = first_place(rule, &atom).min(rule.body.len());
            // A lookup that binds nothing is cheaper, and may be an intersection.
            while rule.body.get(at).is_some_and(|next| first_place(rule, next) <= at) {
                at += 1;
            }
            rule.body.insert(at, atom);
            uses.insert(at, None);
        }
    }
}

/// How many of the body's first atoms it takes to bind the variables of `atom`. That is more than there
/// are if they never do.
fn first_place(rule: &Rule, atom: &Atom) -> usize {
    let after = |variable| rule.body.iter().position(|it| it.terms.contains(&variable));
    atom.variables().map(|it| after(it).map_or(usize::MAX, |at| at + 1)).max().unwrap_or(0)
}
