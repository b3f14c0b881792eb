//! Rewrites a conjunctive query into a union whose matches among named individuals are all its
//! matches, by folding the variables that may be implied individuals into concepts.

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Provenance, Term};

use crate::{
    Inference,
    conjunctive::Conjunctive,
    reasoner::Reasoner,
    tbox::{
        Atom, Concept, Detour, Link, Meaning, Piece, Reach, Role, Scope, Segment, TBox, conjunction,
    },
    thresholds::Halt,
};

/// How many folds may be tried for each conjunctive query that the limits allow in a union.
const TRIES_PER_QUERY: usize = 50;
/// The fraction of the limit that is kept of a union that passes it.
const KEPT_SHARE: usize = 20;
/// The origin of the rules for the concepts that folding makes up.
const ORIGIN: &str = "the query";

/// One way to match a query's edge from the term `from` into an implied individual.
#[derive(Clone, Copy)]
struct Entry {
    from: Term,
    /// The path from there to the parent.
    before: Piece,
    /// The role of the edge from the parent.
    role: Role,
    /// The concept of the closed path that follows, below the individual.
    round: Option<Concept>,
}

impl Reasoner {
    /// Closes `queries` under folding, and tells whether that is done. Past the thresholds, it gives the
    /// queries with the fewest folds.
    pub(crate) fn union_of(
        &mut self,
        queries: Vec<Conjunctive>,
    ) -> Result<(IndexSet<Conjunctive>, bool), Halt> {
        let mut union: IndexSet<_> = queries.into_iter().map(|query| self.roll_up(query)).collect();
        let (given, limit) = (union.len(), self.thresholds.queries);
        let (mut next, mut tries) = (0, TRIES_PER_QUERY * (limit + 1));
        while let Some(query) = union.get_index(next).cloned() {
            self.resources.check()?;
            for variable in query.existential() {
                for folded in self.folds(&query, variable, &mut tries)? {
                    union.insert(self.roll_up(folded));
                }
            }
            if union.len() > given + limit || tries == 0 {
                union.truncate(given + limit / KEPT_SHARE);
                return Ok((union, false));
            }
            next += 1;
        }
        Ok((union, true))
    }

    /// Whether an implied individual can match some variable of the query that has an edge.
    pub(crate) fn can_fold(&mut self, query: &Conjunctive) -> Result<bool, Halt> {
        for variable in query.existential() {
            if !self.folds(query, variable, &mut { self.thresholds.queries })?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Turns each tree-shaped part of the query into a concept of the term that it hangs on. The
    /// result is equivalent and replaces the query, so a query with many such parts does not
    /// multiply.
    pub(crate) fn roll_up(&mut self, mut query: Conjunctive) -> Conjunctive {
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
    /// matches one below it. Each path into it then comes through its parent, or from the individual
    /// itself, or over a link. It stops when it has no `tries` left.
    fn folds(
        &mut self,
        query: &Conjunctive,
        variable: Term,
        tries: &mut usize,
    ) -> Result<Vec<Conjunctive>, Halt> {
        let mut rest = query.clone();
        let (concepts, edges) = rest.take(variable);
        let (mut folded, mut choices) = (Vec::new(), Vec::new());
        for &(from, role) in &edges {
            folded.extend(self.identified(query, [from, variable], role)?);
            folded.extend(self.bypasses(query, [from, variable], role));
            choices.push(self.entries(from, role, &concepts)?);
        }
        for choice in
            choices.into_iter().multi_cartesian_product().filter(|choice| !choice.is_empty())
        {
            let Some(left) = tries.checked_sub(1) else { break };
            *tries = left;
            let roles = choice.iter().map(|entry| entry.role).sorted().dedup().collect_vec();
            let parents = choice.iter().filter(|entry| entry.before.is_none());
            let parents = parents.map(|entry| entry.from).collect_vec();
            let rounds = choice.iter().filter_map(|entry| entry.round);
            let concepts = concepts.iter().copied().chain(rounds).collect_vec();
            let repeats =
                |it: &Entry| it.before == Some(it.role) && self.tbox.segment(it.role).is_none();
            let climbs = choice.iter().all(repeats);
            let Some(concept) = self.below(roles, &concepts, climbs) else { continue };
            // The variable now stands for the parent.
            let mut query = rest.clone();
            for entry in &choice {
                entry.before.inspect(|&path| query.link(path, entry.from, variable));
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

    /// The ways in which a path of `role` comes through the parent of an individual with `concepts`.
    fn entries(
        &mut self,
        from: Term,
        role: Role,
        concepts: &[Concept],
    ) -> Result<Vec<Entry>, Halt> {
        let climbs = self.tbox.uses(Inference::Climb);
        let Some(segment) = self.tbox.segment(role) else {
            let paths = self.tbox.transitive_in(role).into_iter().filter(|_| climbs);
            let paths = paths.map(|t| Entry { from, before: Some(t), role: t, round: None });
            return Ok([Entry { from, before: None, role, round: None }]
                .into_iter()
                .chain(paths)
                .collect());
        };
        let mut entries = Vec::new();
        for (at_parent, role, at_child) in self.tbox.moves(segment) {
            if !self.tbox.may_descend(&[role]) {
                continue;
            }
            for round in self.tbox.rounds(Segment { from: at_child, ..segment }) {
                let round = round.map(|round| self.tbox.round(round, Reach::Below));
                let concepts = concepts.iter().copied().chain(round).collect_vec();
                if let Some(child) = self.below(vec![role], &concepts, false)
                    && self.is_derivable(child)?
                {
                    let befores = self.tbox.pieces(Segment { to: at_parent, ..segment });
                    let befores = befores.into_iter().filter(|before| climbs || before.is_none());
                    entries.extend(befores.map(|before| Entry { from, before, role, round }));
                }
            }
        }
        Ok(entries)
    }

    /// Identify:  `r(u,v)`, with `u` and `v` the same implied individual  ⟹  `r(v,v)`
    fn identified(
        &mut self,
        query: &Conjunctive,
        [from, to]: [Term; 2],
        role: Role,
    ) -> Result<Option<Conjunctive>, Halt> {
        if query.is_named(from) || !self.tbox.uses(Inference::Identify) {
            return Ok(None);
        }
        let (mut same, mut may_loop) = (query.clone(), self.tbox.may_link(role, Link::Itself));
        if let Some(segment) = self.tbox.segment(role) {
            // A path that leaves the individual's subtree comes back through its parent or over a link.
            may_loop = self.tbox.rounds(segment).contains(&Some(role));
            same.unlink(role, from, to);
            same.body.atoms.insert(Atom::Concept(self.tbox.round(role, Reach::Below), to));
        } else {
            for t in self.tbox.transitive_in(role) {
                let looping = self.tbox.looping(t);
                may_loop |= self.is_derivable(looping)?;
            }
        }
        Ok((may_loop && same.unify(&[from, to]).is_some()).then_some(same))
    }

    /// Bypass:  `r(u,v)`, by way of a named `o` and a link  ⟹  `r₁(u,o)`, and `v` is reached from `o` by `r₂`
    fn bypasses(
        &mut self,
        query: &Conjunctive,
        [from, to]: [Term; 2],
        role: Role,
    ) -> Vec<Conjunctive> {
        let mut detours = self.tbox.detours_inwards(role);
        if detours.is_empty() || !self.tbox.uses(Inference::Bypass) {
            return Vec::new();
        }
        if from.is_constant() {
            detours = vec![Detour { before: None, through: from, after: Some(role) }];
        }
        let bypass = |detour: Detour| {
            let mut query = query.clone();
            query.unlink(role, from, to);
            query.body.atoms.insert(Atom::Concept(self.tbox.ends_of(detour, ORIGIN.into())[1], to));
            match detour.before {
                Some(before) => query.link(before, from, detour.through),
                None => drop(query.unify(&[from, detour.through])?),
            }
            Some(query)
        };
        detours.into_iter().filter_map(bypass).collect()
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
        let origin = Provenance::from(ORIGIN);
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
    let origin = Provenance::from(ORIGIN);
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
            // With a role that is not simple, the atoms could match different paths and not one edge.
            let is_parallel_edge =
                |&(other, role): &(Term, Role)| other == from && tbox.is_simple(role);
            if !edges.iter().all(is_parallel_edge) {
                return None;
            }
            let roles = edges.iter().map(|&(_, role)| role).sorted().collect_vec();
            Some(Atom::Concept(tbox.neighbour(&roles, concepts, origin), from))
        }
    }
}
