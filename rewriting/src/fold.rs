//! Rewrites a conjunctive query into a union whose matches among named individuals are all its
//! matches, by folding the variables that may be implied individuals into concepts.

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Name, Term};

use crate::{
    Inference, TooLarge,
    conjunctive::Conjunctive,
    reasoner::Reasoner,
    tbox::{Atom, Concept, Meaning, Role, Scope, TBox, conjunction},
};

/// How many folds may be tried for each conjunctive query that the limits allow in a union.
const TRIES_PER_QUERY: usize = 50;
/// The origin of the rules for the concepts that folding makes up.
const ORIGIN: &str = "the query";

/// One way to match a query's edge from the term `from` into an implied individual.
#[derive(Clone, Copy)]
struct Entry {
    from: Term,
    role: Role,
    /// Whether it is a path of the transitive `role` through the parent. If not, `from` is the parent.
    is_path: bool,
}

impl Reasoner {
    /// Closes `queries` under folding.
    pub(crate) fn union_of(
        &mut self,
        queries: Vec<Conjunctive>,
    ) -> Result<IndexSet<Conjunctive>, TooLarge> {
        let mut union: IndexSet<_> = queries.into_iter().map(|query| self.roll_up(query)).collect();
        let mut next = 0;
        let mut tried = 0;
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

    /// Turns each tree-shaped part of the query into a concept of the term that it hangs on. The
    /// result is equivalent and replaces the query, so a query with many such parts does not
    /// multiply.
    fn roll_up(&mut self, mut query: Conjunctive) -> Conjunctive {
        let tbox = &mut self.tbox;
        loop {
            let variables = query.existential();
            let loops = |atom: &Atom| matches!(atom, Atom::Role(_, from, to) if from == to && variables.contains(from));
            for atom in query.body.atoms.extract_if(.., loops).collect_vec() {
                if let Atom::Role(role, variable, _) = atom {
                    query
                        .body
                        .atoms
                        .insert(Atom::Concept(tbox.reflexive(role, ORIGIN.into()), variable));
                }
            }
            let rolled = variables.into_iter().find_map(|variable| {
                let mut rest = query.clone();
                let (concepts, edges) = rest.take(variable);
                rest.body.atoms.insert(leaf_as_concept(tbox, variable, &concepts, &edges)?);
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
                .map(|t| Entry { from, role: t, is_path: true });
            let from_parent = Entry { from, role, is_path: false };
            choices.push(std::iter::once(from_parent).chain(paths).collect_vec());
        }
        for choice in
            choices.into_iter().multi_cartesian_product().filter(|choice| !choice.is_empty())
        {
            *tried += 1;
            if *tried > TRIES_PER_QUERY * self.limits.queries {
                return Err(TooLarge::Union(self.limits));
            }
            let roles = choice.iter().map(|entry| entry.role).sorted().dedup().collect_vec();
            let parents =
                choice.iter().filter(|entry| !entry.is_path).map(|entry| entry.from).collect_vec();
            let Some(concept) = self.below(roles, &concepts, parents.is_empty()) else { continue };
            // The variable now stands for the parent.
            let mut query = rest.clone();
            for path in choice.iter().filter(|entry| entry.is_path) {
                query.link(path.role, path.from, variable);
            }
            if let Some(parent) = query.unify(&[&parents[..], &[variable]].concat())
                && let Some(concept) = self.representative(concept)?
            {
                query.body.atoms.insert(Atom::Concept(concept, parent));
                folded.push(query);
            }
        }
        Ok(folded)
    }

    /// The concept that the parent of a folded variable must have, by one of these two rules:
    ///
    /// ```text
    /// Fold:   r₁(u₁,v) … rₙ(uₙ,v), N(v)  ⟹  u₁ = … = uₙ has a child with r₁ … rₙ and N
    /// Climb:  t₁(u₁,v) … tₙ(uₙ,v), N(v)  ⟹  t₁(u₁,p) … tₙ(uₙ,p), p has a descendant along t₁ … tₙ with N
    /// ```
    ///
    /// A descendant may be at any depth, so climbing twice gives nothing new, and folding ends.
    fn below(&mut self, roles: Vec<Role>, concepts: &[Concept], climb: bool) -> Option<Concept> {
        let again = match concepts {
            &[only] => {
                matches!(self.tbox.meaning(only), Meaning::Descendant(along, _) if *along == roles)
            }
            _ => false,
        };
        if climb && again || !climb && !self.tbox.uses(Inference::Fold) {
            return None;
        }
        let meaning = if climb { Meaning::Descendant } else { Meaning::Child };
        let origin = Name::from(ORIGIN);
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

/// One concept atom that is equivalent to all the atoms of `variable`, which are `concepts` and
/// `edges`. There is one if the variable has no edges, or is a leaf that hangs on a single term.
fn leaf_as_concept(
    tbox: &mut TBox,
    variable: Term,
    concepts: &[Concept],
    edges: &[(Term, Role)],
) -> Option<Atom> {
    let origin = Name::from(ORIGIN);
    match *edges {
        [] => {
            if let &[only] = concepts
                && let Meaning::Somewhere(_) = tbox.meaning(only)
            {
                return None;
            }
            let somewhere =
                tbox.concept(Meaning::Somewhere(concepts.to_vec()), |tbox, somewhere| {
                    tbox.add_clause(concepts, somewhere, origin);
                    tbox.let_rise(somewhere, origin);
                });
            Some(Atom::Concept(somewhere, variable))
        }
        [(from, role)] => Some(Atom::Concept(tbox.exists(role, concepts, origin), from)),
        [(from, _), ..] => {
            // With a transitive role, the atoms could match different paths and not one edge.
            let is_parallel_edge = |&(other, role): &(Term, Role)| {
                other == from && tbox.transitive_in(role).is_empty()
            };
            if !edges.iter().all(is_parallel_edge) {
                return None;
            }
            let roles = edges.iter().map(|&(_, role)| role).sorted().collect_vec();
            Some(Atom::Concept(tbox.neighbour(&roles, concepts, origin), from))
        }
    }
}
