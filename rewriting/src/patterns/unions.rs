//! Finds the matches of a union inside a join in which a variable that it shares is an implied individual.
//!
//! The union's own predicate holds named terms only. So if it hangs on one term like a tree, it becomes
//! a concept. Otherwise each of its branches is tried in its place, as far as the ontology allows such a
//! match at all.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};
use owlplan_input::Entity;
use owlplan_sparql::{Branch, Class, MAX_PATTERNS, Pattern, Verb};

use super::{Expander, MAX_INSTANCES, ORIGIN, TOO_MANY_FOLDS, triple_of};
use crate::{
    schema,
    tbox::{Concept, Conjunction, Symbol, conjunction},
    thresholds::Halt,
};

type Variables = BTreeSet<Term>;

/// How many branches may be looked at for each that is kept.
const TRIES_PER_INSTANCE: usize = 8;

impl Expander<'_> {
    /// Branches that have all the matches of `branch`, though each table in them binds named terms only.
    pub(super) fn inline_unions(&mut self, branch: &Branch) -> Result<Vec<Branch>, Halt> {
        if self.reasoner.tbox.existentials.is_empty()
            || !branch.tables.iter().any(|table| self.unions.contains_key(&table.name))
        {
            return Ok(vec![branch.clone()]);
        }
        // Each branch comes with the atoms that were inlined. Unless each of those has an implied
        // individual, another branch has the match.
        let (mut pending, mut done) = (vec![(branch.clone(), Vec::<Atom>::new())], Vec::new());
        for tries in 0.. {
            let Some((mut branch, inlined)) = pending.pop() else { break };
            if done.len() >= MAX_INSTANCES || tries > TRIES_PER_INSTANCE * MAX_INSTANCES {
                self.gaps.insert(TOO_MANY_FOLDS.into());
                break;
            }
            self.reasoner.resources.check()?;
            let named = self.never_implied(&branch)?;
            let is_open = |atom: &Atom| atom.variables().any(|it| !named.contains(&it));
            if !inlined.iter().all(is_open) {
                continue;
            }
            let open = branch.tables.iter().positions(is_open).collect_vec();
            let Some(&first) = open.first() else {
                done.push(branch);
                continue;
            };
            if let Some(rolled) = self.roll_up_any(&branch, &open)? {
                pending.push((rolled, inlined));
                continue;
            }
            let atom = branch.tables[first].clone();
            for alternative in self.unions[&atom.name] {
                let joined = with_inlined(&branch, first, alternative);
                match joined.len() > MAX_PATTERNS {
                    true => drop(self.gaps.insert(TOO_MANY_FOLDS.into())),
                    false => {
                        pending.push((joined, [&inlined[..], std::slice::from_ref(&atom)].concat()))
                    }
                }
            }
            branch.named.extend(atom.variables());
            pending.push((branch, inlined));
        }
        Ok(done)
    }

    /// The variables that the query itself keeps from matching implied individuals, but for its head.
    fn named(&self, branch: &Branch) -> Variables {
        let tables = branch.tables.iter().filter(|table| !self.unions.contains_key(&table.name));
        tables.flat_map(Atom::variables).chain(branch.named.iter().copied()).collect()
    }

    /// Those, its head, and the variables whose edges no implied individual has.
    fn never_implied(&mut self, branch: &Branch) -> Result<Variables, Halt> {
        let mut named = self.named(branch);
        named.extend(&branch.head);
        let mut open = branch.variables().unique().filter(|it| !named.contains(it)).collect_vec();
        loop {
            let before = named.len();
            for &variable in &open {
                if !self.may_be_implied(variable, branch, &named)? {
                    named.insert(variable);
                }
            }
            if named.len() == before {
                return Ok(named);
            }
            // A path is settled from one end, whichever that is.
            open.retain(|it| !named.contains(it));
            open.reverse();
        }
    }

    fn may_be_implied(
        &mut self,
        variable: Term,
        branch: &Branch,
        named: &Variables,
    ) -> Result<bool, Halt> {
        for Pattern { verb, terms: [from, to] } in &branch.patterns {
            let Verb::Named(Entity::Property(iri)) = verb else { continue };
            if ![from, to].contains(&&variable) || self.ontology.vocabulary().means(iri, "sameAs") {
                continue;
            }
            let role = self.reasoner.tbox.role(iri);
            self.reasoner.demand(Symbol::Role(role))?;
            let (other, inwards) =
                if *to == variable { (from, role) } else { (to, role.inverse()) };
            let descends = |role| self.reasoner.saturation.descends(role);
            let may_be_child = !other.is_constant() && !named.contains(other);
            if !(descends(inwards)
                || may_be_child && descends(inwards.inverse())
                || self.leaves_the_tree(role))
            {
                return Ok(false);
            }
        }
        'tables: for table in branch.tables.iter().filter(|it| it.terms.contains(&variable)) {
            for alternative in self.unions.get(&table.name).copied().unwrap_or_default() {
                if !alternative.named.contains(&variable)
                    && self.may_be_implied(variable, alternative, named)?
                {
                    continue 'tables;
                }
            }
            return Ok(false);
        }
        Ok(true)
    }

    /// The branch with a concept for one of the unions `among` its tables and for all that hangs on
    /// that, if there is one that is a tree.
    fn roll_up_any(&mut self, branch: &Branch, among: &[usize]) -> Result<Option<Branch>, Halt> {
        let compared = branch.equal.iter().chain(&branch.distinct).flat_map(|&(a, b)| [a, b]);
        let mut fixed = self.named(branch);
        fixed.extend(branch.head.iter().copied().chain(compared));
        for &at in among {
            for root in branch.tables[at].variables() {
                let (mut rest, mut fixed) = (branch.clone(), fixed.clone());
                let atom = rest.tables.remove(at);
                fixed.insert(root);
                if let Some(concept) = self.union_as_concept(&atom, root, &mut rest, &mut fixed)? {
                    rest.patterns.push(member_of(vec![concept], root));
                    return Ok(Some(rest));
                }
            }
        }
        Ok(None)
    }

    /// The concept of `root` for a union's atom. What hangs on that is taken out of `rest`. A variable
    /// that is `fixed` can have no place in a tree, or has had one.
    fn union_as_concept(
        &mut self,
        atom: &Atom,
        root: Term,
        rest: &mut Branch,
        fixed: &mut Variables,
    ) -> Result<Option<Concept>, Halt> {
        let Some(&alternatives) = self.unions.get(&atom.name) else { return Ok(None) };
        let mut below = Vec::new();
        for variable in atom.variables().filter(|&it| it != root) {
            let Some(concepts) = self.tree(variable, rest, fixed)? else { return Ok(None) };
            below.extend((!concepts.is_empty()).then(|| member_of(concepts, variable)));
        }
        let mut parts = Vec::new();
        for alternative in alternatives {
            let (mut own, mut fixed) = (alternative.clone(), self.named(alternative));
            own.patterns.extend_from_slice(&below);
            let is_plain = own.equal.is_empty() && own.distinct.is_empty();
            match self.tree(root, &mut own, &mut fixed)? {
                Some(concepts) if is_plain && own.len() == 0 => parts.push(concepts),
                _ => return Ok(None),
            }
        }
        Ok(Some(self.reasoner.tbox.union(parts, ORIGIN.into())))
    }

    /// The concepts of `root` for all of `rest` that hangs on it, which is taken out, if that is a tree.
    fn tree(
        &mut self,
        root: Term,
        rest: &mut Branch,
        fixed: &mut Variables,
    ) -> Result<Option<Conjunction>, Halt> {
        if root.is_constant() || !fixed.insert(root) {
            return Ok(None);
        }
        let touches = |pattern: &mut Pattern| pattern.all_terms().contains(&root);
        let patterns = rest.patterns.extract_if(.., touches).collect_vec();
        let tables = rest.tables.extract_if(.., |it| it.terms.contains(&root)).collect_vec();
        let mut concepts = Vec::new();
        for Pattern { verb, terms: [from, to] } in patterns {
            match verb {
                Verb::MemberOf(class) => concepts.extend(self.concepts(&class)),
                Verb::Named(entity) if self.is_in_data_only(&entity, from, to)? => {
                    concepts.push(match self.reasoner.tbox.symbol(&entity) {
                        Symbol::Concept(concept) => concept,
                        Symbol::Role(role) => {
                            let (role, end) =
                                if from == root { (role, to) } else { (role.inverse(), from) };
                            let Some(target) = self.tree(end, rest, fixed)? else {
                                return Ok(None);
                            };
                            self.reasoner.tbox.exists(role, &target, ORIGIN.into())
                        }
                    });
                }
                _ => return Ok(None),
            }
        }
        for table in tables {
            let Some(concept) = self.union_as_concept(&table, root, rest, fixed)? else {
                return Ok(None);
            };
            concepts.push(concept);
        }
        Ok(Some(conjunction(concepts)))
    }

    /// Whether a pattern is just its concept or role, and no triple of the ontology itself matches it.
    fn is_in_data_only(&mut self, entity: &Entity, from: Term, to: Term) -> Result<bool, Halt> {
        let shape = triple_of(entity, from, to).map(|term| term.is_constant().then_some(term));
        Ok(!self.ontology.vocabulary().means(entity.iri(), "sameAs")
            && schema::gap(entity, self.ontology.vocabulary()).is_none()
            && self
                .sources((shape, Some(vec![entity.clone()]), [None, None]), true)?
                .name
                .is_none())
    }
}

fn member_of(concepts: Conjunction, member: Term) -> Pattern {
    Pattern {
        verb: Verb::MemberOf(Class::Concepts(concepts.iter().map(|it| it.0).collect())),
        terms: [member; 2],
    }
}

/// `branch` with one `alternative` of a union in the place of that union's table.
fn with_inlined(branch: &Branch, table: usize, alternative: &Branch) -> Branch {
    let mut branch = branch.clone();
    let atom = branch.tables.remove(table);
    // The alternative has a constant for each column that it does not bind.
    for term in &mut branch.head {
        *term =
            atom.terms.iter().position(|it| it == term).map_or(*term, |at| alternative.head[at]);
    }
    let mut joined = branch.and(alternative);
    joined.tables = joined.tables.into_iter().unique().collect();
    joined
}
