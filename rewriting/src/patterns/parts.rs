//! Gives the parts of a query that fold by themselves predicates of their own.
//!
//! Variables that may match implied individuals fall into parts which only named terms connect. Each
//! part folds into a union, and folding them in one query would multiply those out.

use itertools::Itertools;
use owlplan_datalog::{self as datalog, Name, Term};

use super::{Expander, rule};
use crate::{
    Names,
    conjunctive::Conjunctive,
    tbox::{Atom, Body},
    thresholds::Halt,
};

/// Parts stay together if that gives no more conjunctive queries than this.
const FEW: usize = 8;

impl Expander<'_> {
    pub(super) fn with_parts_apart(&mut self, query: Conjunctive) -> Result<Conjunctive, Halt> {
        // Folding may put a name in the head of a part, where its reader has a representative.
        if self.names == Names::Read || query.existential().len() < 2 {
            return Ok(query);
        }
        let mut query = self.reasoner.roll_up(query);
        let parts = parts(&query);
        if parts.len() < 2 {
            return Ok(query);
        }
        let mut unions = Vec::new();
        for part in parts {
            unions.push((self.union_of(vec![part.clone()])?, part));
        }
        if unions.iter().map(|(union, _)| union.len()).fold(1, usize::saturating_mul) <= FEW {
            return Ok(query);
        }
        for (union, part) in unions.into_iter().filter(|(union, _)| union.len() > 1) {
            let name = Name::from(&format!("folded_{}", self.rules.len() + 1));
            self.rules.extend(union.into_iter().map(|query| (name, query)));
            query.body.atoms.retain(|atom| !part.body.atoms.contains(atom));
            query.tables.push(datalog::Atom::new(name, part.head));
        }
        Ok(query)
    }
}

/// For each part, the query of its atoms, with their named variables as its head.
fn parts(query: &Conjunctive) -> Vec<Conjunctive> {
    let (mut atoms, mut parts) = (query.body.atoms.clone(), Vec::new());
    for first in query.existential() {
        let (mut own, mut pending) = (Vec::new(), vec![first]);
        while let Some(variable) = pending.pop() {
            for atom in atoms.extract_if(.., |atom| atom.terms().contains(&variable)) {
                pending.extend(atom.terms().into_iter().filter(|&term| !query.is_named(term)));
                own.push(atom);
            }
        }
        let is_shared = |term: &Term| !term.is_constant() && query.is_named(*term);
        let head = own.iter().flat_map(Atom::terms).filter(is_shared).unique().collect();
        parts.extend((!own.is_empty()).then(|| rule(head, Body::new(own), Vec::new())));
    }
    parts
}
