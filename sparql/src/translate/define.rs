//! Makes branches the definition of a predicate.

use owlplan_datalog::{Atom, Name, Term};

use super::{node::Mode, translator::Translator};
use crate::branch::{Branch, Definition, Pattern, Verb};

/// The predicate of every subject and object.
const NODE: &str = "graph_node";

impl Translator<'_> {
    /// The atom over `columns` of a new predicate that holds their values in the matches of `branches`.
    pub(super) fn define(
        &mut self,
        stem: &str,
        columns: &[Term],
        mut branches: Vec<Branch>,
        mode: Mode,
    ) -> Atom {
        for branch in &mut branches {
            select(branch, columns, mode);
        }
        let name = self.name(stem);
        self.define_as(name, branches);
        Atom::new(name, columns.iter().copied())
    }

    /// Adds a definition whose branches have their heads.
    pub(super) fn define_as(&mut self, name: Name, mut branches: Vec<Branch>) {
        branches.iter_mut().for_each(|branch| self.complete(branch));
        self.definitions.push(Definition::new(name, branches));
    }

    /// Leaves a whole branch with patterns and tables only, which bind all its variables.
    pub(super) fn complete(&mut self, branch: &mut Branch) {
        self.define_unions(branch);
        self.close(branch);
        // Only a path of length zero leaves variables that are tied to nothing but each other.
        for at in 0..branch.equal.len() {
            let (variable, _) = branch.equal[at];
            let (joined, _) = branch.split(variable);
            if !variable.is_constant() && joined.len() == 0 && !joined.is_anchored() {
                branch.tables.push(self.node(variable));
            }
        }
    }

    /// The atom that says that a term is a subject or an object in the default graph.
    pub(super) fn node(&mut self, term: Term) -> Atom {
        let name = Name::from(&format!("{}{NODE}", self.prefix));
        if self.definitions.iter().all(|definition| definition.name != name) {
            let [subject, property, object] = [(); 3].map(|()| self.variables.fresh());
            let any = Pattern { verb: Verb::Variable(property), terms: [subject, object] };
            let any = Branch { named: vec![subject, object], ..Branch::of_pattern(any) };
            let branches = [subject, object].map(|node| Branch { head: vec![node], ..any.clone() });
            self.definitions.push(Definition::new(name, branches.into()));
        }
        Atom::new(name, [term])
    }
}

/// Gives a branch its head, and names the variables that the mode wants named.
pub(super) fn select(branch: &mut Branch, columns: &[Term], mode: Mode) {
    branch.select(columns);
    if mode != Mode::Implied {
        branch.named = branch.possible();
    }
}
