//! Matching, unification and resolution.

use smallvec::SmallVec;

use crate::{Atom, Pass, Rule, Term};

/// Variables with their values.
#[derive(Clone, Default)]
pub(crate) struct Bindings(SmallVec<[(Term, Term); 6]>);

impl Bindings {
    pub fn get(&self, term: Term) -> Term {
        self.0.iter().find(|(variable, _)| *variable == term).map_or(term, |&(_, value)| value)
    }

    pub fn apply(&self, atom: &Atom) -> Atom {
        Atom::new(atom.name, atom.terms.iter().map(|&term| self.get(term)))
    }

    /// Extends the bindings so that `pattern` becomes `target`, whose variables count as constants.
    pub fn matching(&self, pattern: &Atom, target: &Atom) -> Option<Self> {
        if pattern.predicate() != target.predicate() {
            return None;
        }
        let mut extended = self.clone();
        for (&term, &value) in pattern.terms.iter().zip(&target.terms) {
            match extended.0.iter().find(|(variable, _)| *variable == term) {
                Some(&(_, known)) if known != value => return None,
                None if term.is_constant() && term != value => return None,
                None if !term.is_constant() => extended.0.push((term, value)),
                _ => {}
            }
        }
        Some(extended)
    }

    /// The most general unifier of the pairs. Of two variables, the second stays.
    pub fn unifying(pairs: impl IntoIterator<Item = (Term, Term)>) -> Option<Self> {
        let mut unifier = Self::default();
        for (a, b) in pairs {
            let (variable, value) = match (unifier.get(a), unifier.get(b)) {
                (a, b) if a == b => continue,
                (a, b) if !a.is_constant() => (a, b),
                (a, b) if !b.is_constant() => (b, a),
                _ => return None,
            };
            unifier
                .0
                .iter_mut()
                .filter(|(_, old)| *old == variable)
                .for_each(|(_, old)| *old = value);
            unifier.0.push((variable, value));
        }
        Some(unifier)
    }
}

/// Replaces atom number `at` of `outer` by the body of `inner`, if the head of that unifies with it.
pub(crate) fn resolve(outer: &Rule, at: usize, inner: &Rule, pass: Pass) -> Option<Rule> {
    // The variables that will survive get the first fresh names.
    let (mut fresh, mut renaming) = (outer.fresh_variables(), Bindings::default());
    for term in
        inner.terms().filter(|term| !inner.head.terms.contains(term)).chain(inner.head.variables())
    {
        if !term.is_constant() && renaming.0.iter().all(|&(variable, _)| variable != term) {
            renaming.0.push((term, fresh.next()?));
        }
    }
    let mut inner = inner.clone();
    inner.map_terms(|term| renaming.get(term));
    let unifier = Bindings::unifying(
        inner.head.terms.iter().copied().zip(outer.body[at].terms.iter().copied()),
    )?;
    let mut rule = outer.clone();
    // A rule that only passes tuples on says less about where they come from than the one that makes them.
    let passes_on = outer.single_atom().is_some() && !inner.origin.source.is_empty();
    rule.origin = if passes_on { inner.origin } else { outer.origin }.by(pass);
    rule.body.splice(at..=at, inner.body);
    rule.negated.extend(inner.negated);
    rule.comparisons.extend(inner.comparisons);
    rule.map_terms(|term| unifier.get(term));
    Some(rule)
}

/// Whether `general` derives all that `specific` does, because it maps into it. A search that
/// takes too long says no.
pub(crate) fn subsumes(general: &Rule, specific: &Rule) -> bool {
    fn extend(rest: &[Atom], rules: (&Rule, &Rule), bindings: &Bindings, steps: &mut u32) -> bool {
        let (general, specific) = rules;
        let Some((atom, rest)) = rest.split_first() else {
            let compared = general.comparisons.iter().all(|comparison| {
                let (left, right) = (bindings.get(comparison.left), bindings.get(comparison.right));
                specific.comparisons.contains(&crate::Comparison { left, right, ..*comparison })
            });
            return compared
                && general
                    .negated
                    .iter()
                    .all(|atom| specific.negated.contains(&bindings.apply(atom)));
        };
        *steps = steps.saturating_sub(1);
        *steps > 0
            && (specific.body.iter())
                .filter_map(|target| bindings.matching(atom, target))
                .any(|bindings| extend(rest, rules, &bindings, steps))
    }
    Bindings::default()
        .matching(&general.head, &specific.head)
        .is_some_and(|bindings| extend(&general.body, (general, specific), &bindings, &mut 1000))
}
