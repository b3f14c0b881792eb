//! Makes a program that compares names right for individuals that have several.
//!
//! Facts and patterns are about representatives, and everything else in a query is about names. So
//! `name_of(R,N)` is put wherever the two meet.

use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::Entity;
use owlplan_sparql::{Branch, Verb};

use crate::needs::NAME_OF;

/// Stands for the representatives of some names in one rule.
#[derive(Default)]
pub(crate) struct Representatives {
    /// `name_of(R,N)` for each name so far.
    pub atoms: Vec<Atom>,
}

impl Representatives {
    /// Replaces a name by the variable for its representative, whose name starts with `stem`.
    pub fn replace(&mut self, name: &mut Term, stem: &str) {
        let known = self.atoms.iter().position(|atom| atom.terms[1] == *name);
        let at = known.unwrap_or_else(|| {
            let variable = Term::Variable(Name::from(&format!("{stem}_{}", self.atoms.len() + 1)));
            self.atoms.push(Atom::new(NAME_OF, [variable, *name]));
            self.atoms.len() - 1
        });
        *name = self.atoms[at].terms[0];
    }

    /// Replaces each individual among `terms`.
    pub fn of_constants<'t>(terms: impl Iterator<Item = &'t mut Term>) -> Vec<Atom> {
        let mut representatives = Self::default();
        terms
            .filter(|term| term.is_individual())
            .for_each(|it| representatives.replace(it, "Constant"));
        representatives.atoms
    }
}

/// The branch whose patterns are about the representatives of the names that the rest of it has.
pub(crate) fn with_representatives(branch: &Branch) -> Branch {
    let compared = branch.equal.iter().chain(&branch.distinct).flat_map(|&(a, b)| [a, b]);
    let listed = branch.tables.iter().flat_map(Atom::variables);
    let of_schema = branch.patterns.iter().filter_map(|pattern| match pattern.verb {
        Verb::Variable(term) => Some(term),
        Verb::Type { .. } | Verb::SubclassOf(_) => Some(pattern.terms[1]),
        _ => None,
    });
    let names: Vec<_> =
        branch.head.iter().copied().chain(compared).chain(listed).chain(of_schema).collect();
    let (mut branch, mut representatives) = (branch.clone(), Representatives::default());
    for pattern in &mut branch.patterns {
        let individuals = match pattern.verb {
            Verb::SubclassOf(_) => 0,
            Verb::Type { .. } => 1,
            Verb::Named(Entity::Class(_) | Entity::Property(_))
            | Verb::MemberOf(_)
            | Verb::Variable(_) => 2,
        };
        for term in &mut pattern.terms[..individuals] {
            if term.is_individual() || !term.is_constant() && names.contains(term) {
                representatives.replace(term, "Same");
            }
        }
    }
    branch.tables.extend(representatives.atoms);
    branch
}
