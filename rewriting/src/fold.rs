//! Rewrites a conjunctive query into a union whose matches among named individuals are all its
//! matches, by folding the variables that may be implied individuals into concepts.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Name, Term};

use crate::{
    Inference, TooLarge,
    conjunctive::Conjunctive,
    reasoner::Reasoner,
    tbox::{Atom, Concept, Meaning, Role, Scope, conjunction},
};

impl Reasoner {
    pub(crate) fn union_of(
        &mut self,
        queries: Vec<Conjunctive>,
    ) -> Result<IndexSet<Conjunctive>, TooLarge> {
        let mut union: IndexSet<_> = queries.into_iter().map(|query| self.roll_up(query)).collect();
        let (mut next, mut tried) = (0, 0);
        while let Some(query) = union.get_index(next).cloned() {
            for variable in query.existential() {
                for folded in self.folds(&query, variable, &mut tried)? {
                    union.insert(self.roll_up(folded));
                }
            }
            if union.len() > self.limits.queries {
                return Err(TooLarge::Union(self.limits));
            }
            next += 1;
        }
        Ok(union)
    }

    /// Turns the parts that hang on one term like trees into concepts. The result is equivalent, so
    /// a query with many branches does not multiply.
    fn roll_up(&mut self, mut query: Conjunctive) -> Conjunctive {
        let (tbox, origin) = (&mut self.tbox, Name::from("the query"));
        loop {
            let variables = query.existential();
            let loops = |atom: &Atom| matches!(atom, Atom::Role(_, from, to) if from == to && variables.contains(from));
            for atom in query.body.atoms.extract_if(.., loops).collect_vec() {
                if let Atom::Role(role, variable, _) = atom {
                    query.body.atoms.insert(Atom::Concept(tbox.reflexive(role, origin), variable));
                }
            }
            let rolled = variables.into_iter().find_map(|variable| {
                let mut rest = query.clone();
                let (concepts, edges) = rest.take(variable);
                let atom = match edges[..] {
                    [] if matches!(concepts[..], [only] if matches!(tbox.meaning(only), Meaning::Somewhere(_))) => return None,
                    [] => {
                        let somewhere = tbox.concept(Meaning::Somewhere(concepts.clone()), |tbox, somewhere| {
                            tbox.add_clause(&concepts, somewhere, origin);
                            tbox.let_rise(somewhere, origin);
                        });
                        Atom::Concept(somewhere, variable)
                    }
                    [(from, role)] => Atom::Concept(tbox.exists(role, &concepts, origin), from),
                    [(from, _), ..] if edges.iter().all(|&(other, role)| other == from && tbox.transitive_in(role).is_empty()) => {
                        let roles = edges.iter().map(|&(_, role)| role).sorted().collect_vec();
                        Atom::Concept(tbox.neighbour(&roles, &concepts, origin), from)
                    }
                    _ => return None,
                };
                rest.body.atoms.insert(atom);
                Some(rest)
            });
            match rolled {
                Some(rolled) => query = rolled,
                None => return query,
            }
        }
    }

    /// The queries for the case that `variable` matches an implied individual, and no other variable
    /// matches one below it. Each edge into it then comes from its parent, or is a path through it.
    fn folds(
        &mut self,
        query: &Conjunctive,
        variable: Term,
        tried: &mut usize,
    ) -> Result<Vec<Conjunctive>, TooLarge> {
        let mut rest = query.clone();
        let (concepts, edges) = rest.take(variable);
        let mut folded = Vec::new();
        let mut choices = Vec::new();
        for &(from, role) in &edges {
            let transitive = self.tbox.transitive_in(role);
            // Identify:  t(u,v), with u and v the same implied individual  ⟹  t(v,v)
            if !query.is_named(from) && self.tbox.uses(Inference::Identify) {
                for &t in &transitive {
                    let looping = self.tbox.looping(t);
                    let mut same = query.clone();
                    if self.is_derivable(looping)? && same.unify(&[from, variable]).is_some() {
                        folded.push(same);
                    }
                }
            }
            let paths = transitive
                .into_iter()
                .filter(|_| self.tbox.uses(Inference::Climb))
                .map(|t| (from, t, true));
            choices.push(std::iter::once((from, role, false)).chain(paths).collect_vec());
        }
        for choice in
            choices.into_iter().multi_cartesian_product().filter(|choice| !choice.is_empty())
        {
            *tried += 1;
            if *tried > 50 * self.limits.queries {
                return Err(TooLarge::Union(self.limits));
            }
            let roles = choice
                .iter()
                .map(|&(_, role, _)| role)
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect_vec();
            let parents =
                choice.iter().filter(|&&(.., path)| !path).map(|&(from, ..)| from).collect_vec();
            let Some(concept) = self.below(roles, &concepts, parents.is_empty()) else { continue };
            // The variable now stands for the parent.
            let mut query = rest.clone();
            choice
                .iter()
                .filter(|&&(.., path)| path)
                .for_each(|&(from, t, _)| query.link(t, from, variable));
            if let Some(parent) = query.unify(&[&parents[..], &[variable]].concat())
                && let Some(concept) = self.representative(concept)?
            {
                query.body.atoms.insert(Atom::Concept(concept, parent));
                folded.push(query);
            }
        }
        Ok(folded)
    }

    /// ```text
    /// Fold:   r₁(u₁,v) … rₙ(uₙ,v), N(v)  ⟹  u₁ = … = uₙ has a child with r₁ … rₙ and N
    /// Climb:  t₁(u₁,v) … tₙ(uₙ,v), N(v)  ⟹  t₁(u₁,p) … tₙ(uₙ,p), p has a descendant along t₁ … tₙ with N
    /// ```
    ///
    /// A descendant may be at any depth, so climbing twice gives nothing new, and folding ends.
    fn below(&mut self, roles: Vec<Role>, concepts: &[Concept], climb: bool) -> Option<Concept> {
        let again = matches!(concepts, [only] if matches!(self.tbox.meaning(*only), Meaning::Descendant(along, _) if *along == roles));
        if climb && again || !climb && !self.tbox.uses(Inference::Fold) {
            return None;
        }
        let (meaning, origin) =
            (if climb { Meaning::Descendant } else { Meaning::Child }, Name::from("the query"));
        Some(self.tbox.concept(
            meaning(roles.clone(), conjunction(concepts.iter().copied())),
            |tbox, concept| {
                tbox.add_edge(&roles, concepts, concept, Scope::Child, origin);
                if climb {
                    tbox.add_edge(&roles, &[concept], concept, Scope::Child, origin);
                }
            },
        ))
    }
}
