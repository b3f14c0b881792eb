//! Which concepts imply which. A lone individual has no edge to another named one, so all that
//! follows from its concept follows by clauses: the TBox's, and those that saturation derives.

use itertools::Itertools;
use owlplan_system::resources::{Resources, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    reasoner::Reasoner,
    tbox::{Atom, Body, Breach, Concept, Rule, Symbol},
    thresholds::Halt,
};

/// The clauses that some concepts depend on.
pub(crate) struct Classifier {
    /// The length of each clause's body, and its head. One with no head is a contradiction.
    clauses: Vec<(usize, Option<Concept>)>,
    /// For each concept, the numbers of the clauses that have it in their bodies.
    readers: FxHashMap<Concept, Vec<usize>>,
}

impl Reasoner {
    /// Saturates as far as is needed to tell what implies each of `wanted`.
    pub(crate) fn classifier(&mut self, wanted: &[Concept]) -> Result<Classifier, Halt> {
        let constraints = self.tbox.constraints.iter();
        let contradictions = constraints
            .filter(|it| it.breach == Breach::Contradiction)
            .filter_map(|it| of_one_individual(&it.body));
        let mut clauses = contradictions.map(|body| (body, None)).collect_vec();
        let mut pending =
            clauses.iter().flat_map(|(body, _)| body).chain(wanted).copied().collect_vec();
        let mut seen = FxHashSet::default();
        while let Some(head) = pending.pop() {
            if !seen.insert(head) {
                continue;
            }
            self.demand(Symbol::Concept(head))?;
            let own =
                self.tbox.rules_for(Symbol::Concept(head)).iter().filter_map(
                    |(rule, _)| match rule {
                        Rule::Clause(body, _) => Some(body.clone()),
                        _ => None,
                    },
                );
            for body in own.chain(self.saturation.clauses(&self.tbox, head).map(|(body, _)| body)) {
                pending.extend(&body);
                clauses.push((body, Some(head)));
            }
        }
        let mut readers = FxHashMap::<_, Vec<_>>::default();
        for (number, (body, _)) in clauses.iter().enumerate() {
            body.iter().for_each(|&concept| readers.entry(concept).or_default().push(number));
        }
        let clauses = clauses.into_iter().map(|(body, head)| (body.len(), head)).collect();
        Ok(Classifier { clauses, readers })
    }

    /// Whether clauses are all that applies to a lone individual. `hasValue` gives it an edge.
    pub(crate) fn classifies_in_full(&self) -> bool {
        let needs_no_edge = |body: &Body| {
            !body.atoms.is_empty()
                && body.atoms.iter().all(|atom| matches!(atom, Atom::Concept(..)))
        };
        !self
            .tbox
            .rules()
            .filter(|it| !self.tbox.is_bonus(it.head()))
            .any(|rule| matches!(rule, Rule::Named(body, _) if needs_no_edge(body)))
    }
}

/// The concepts of a body that only says what one individual is.
fn of_one_individual(body: &Body) -> Option<Vec<Concept>> {
    let term = body.atoms.first()?.terms()[0];
    let concept = |atom: &Atom| match *atom {
        Atom::Concept(concept, member) if member == term && !term.is_constant() => Some(concept),
        _ => None,
    };
    (body.distinct.is_empty() && body.calls.is_empty() && body.by_value.is_empty())
        .then(|| body.atoms.iter().map(concept).collect())?
}

impl Classifier {
    /// Each pair of a concept of `subs` and a concept of `sups` that it implies. A concept that can have
    /// no member implies `None`.
    pub fn pairs(
        &self,
        subs: &FxHashSet<Concept>,
        sups: &FxHashSet<Concept>,
        resources: &Resources,
    ) -> Result<Vec<(Concept, Option<Concept>)>, Stop> {
        // Where only single concepts imply others, a search down from a few is cheaper than one up from each.
        let (mut below, mut joined) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (&concept, numbers) in &self.readers {
            for &number in numbers {
                match self.clauses[number] {
                    (1, Some(head)) => below.entry(head).or_default().push(concept),
                    _ => joined.push(concept),
                }
            }
        }
        let down_from = |mut pending: Vec<Concept>| {
            let mut found = FxHashSet::default();
            while let Some(concept) = pending.pop() {
                if found.insert(concept) {
                    pending.extend(below.get(&concept).into_iter().flatten());
                }
            }
            found
        };
        let goes_down = sups.len() < subs.len() && !self.readers.contains_key(&Concept::THING);
        let joined = down_from(joined);
        let (simple, others): (FxHashSet<_>, FxHashSet<_>) =
            subs.iter().partition(|it| goes_down && !joined.contains(it));
        let mut pairs = Vec::new();
        for &sup in sups.iter().filter(|_| !simple.is_empty()) {
            resources.check()?;
            let below = if sup == Concept::THING { simple.clone() } else { down_from(vec![sup]) };
            pairs.extend(
                below.into_iter().filter(|it| simple.contains(it)).map(|it| (it, Some(sup))),
            );
        }
        for sub in others {
            resources.check()?;
            match self.implied_by(&[sub]) {
                Some(implied) => {
                    pairs.extend(implied.intersection(sups).map(|&it| (sub, Some(it))))
                }
                None => pairs.push((sub, None)),
            }
        }
        Ok(pairs)
    }

    /// What `concepts` imply together, or `None` if they can have no member.
    pub fn implied_by(&self, concepts: &[Concept]) -> Option<FxHashSet<Concept>> {
        let (mut implied, mut met) = (FxHashSet::default(), FxHashMap::<usize, usize>::default());
        let mut pending = [&[Concept::THING], concepts].concat();
        while let Some(concept) = pending.pop() {
            if !implied.insert(concept) {
                continue;
            }
            for &number in self.readers.get(&concept).into_iter().flatten() {
                let ((length, head), met) = (self.clauses[number], met.entry(number).or_default());
                *met += 1;
                if *met == length {
                    pending.push(head?);
                }
            }
        }
        Some(implied)
    }
}
