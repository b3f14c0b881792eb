//! Matching, unification and resolution.

use smallvec::SmallVec;

use crate::{Atom, Comparison, Operator, Pass, Provenance, Rule, Term};

/// The most atoms that one test of subsumption tries to map. The test is NP-complete.
const MAX_SUBSUMPTION_STEPS: u32 = 1000;

/// A substitution: pairs of a variable and its value.
#[derive(Clone, Default)]
pub(crate) struct Bindings(SmallVec<[(Term, Term); 6]>);

impl Bindings {
    /// The value of `term`, or `term` itself if it has none.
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

    /// The most general unifier of the pairs. Where a pair is two variables, the first is replaced
    /// by the second. Two individuals must be the same, which the comparisons test.
    pub fn unifying(
        pairs: impl IntoIterator<Item = (Term, Term)>,
    ) -> Option<(Self, Vec<Comparison>)> {
        let (mut unifier, mut tests) = (Self::default(), Vec::new());
        for (a, b) in pairs {
            let (variable, value) = match (unifier.get(a), unifier.get(b)) {
                (a, b) if a == b => continue,
                (a, b) if !a.is_constant() => (a, b),
                (a, b) if !b.is_constant() => (b, a),
                (left, right) if left.is_individual() && right.is_individual() => {
                    tests.push(Comparison { left, operator: Operator::Equal, right });
                    continue;
                }
                _ => return None,
            };
            unifier
                .0
                .iter_mut()
                .filter(|(_, old)| *old == variable)
                .for_each(|(_, old)| *old = value);
            unifier.0.push((variable, value));
        }
        Some((unifier, tests))
    }
}

/// Replaces body atom number `at` of `outer` by the body of `inner`, if the head of `inner` unifies
/// with that atom. `pass` is recorded in the origin of the result.
pub(crate) fn resolve(outer: &Rule, at: usize, inner: &Rule, pass: Pass) -> Option<Rule> {
    // Renames `inner` apart. The variables that are not in its head survive unification, so they get
    // the first fresh names.
    let mut fresh = outer.fresh_variables();
    let mut renaming = Bindings::default();
    for term in
        inner.terms().filter(|term| !inner.head.terms.contains(term)).chain(inner.head.variables())
    {
        if !term.is_constant() && renaming.0.iter().all(|&(variable, _)| variable != term) {
            renaming.0.push((term, fresh.next()?));
        }
    }
    let mut inner = inner.clone();
    inner.map_terms(|term| renaming.get(term));
    let (unifier, tests) = Bindings::unifying(
        inner.head.terms.iter().copied().zip(outer.body[at].terms.iter().copied()),
    )?;
    let mut rule = outer.clone();
    // If `outer` only copies one atom, the origin of `inner` explains the result better.
    let passes_on = outer.single_atom().is_some() && inner.origin.source != Provenance::Facts;
    rule.origin = if passes_on { inner.origin } else { outer.origin }.by(pass);
    rule.body.splice(at..=at, inner.body);
    rule.negated.extend(inner.negated);
    rule.comparisons.extend(inner.comparisons.into_iter().chain(tests));
    rule.map_terms(|term| unifier.get(term));
    Some(rule)
}

/// Whether `general` derives all that `specific` does, because a substitution maps its head to the
/// head of `specific`, and its body into the body. A search that takes too long answers no.
pub(crate) fn subsumes(general: &Rule, specific: &Rule) -> bool {
    let occurs = |atom: &Atom| specific.body.iter().any(|other| other.name == atom.name);
    if general.head.name != specific.head.name || !general.body.iter().all(occurs) {
        return false;
    }
    let mut search = Subsumption { general, specific, steps_left: MAX_SUBSUMPTION_STEPS };
    Bindings::default()
        .matching(&general.head, &specific.head)
        .is_some_and(|bindings| search.maps(&general.body, &bindings))
}

struct Subsumption<'a> {
    general: &'a Rule,
    specific: &'a Rule,
    steps_left: u32,
}

impl Subsumption<'_> {
    /// Whether an extension of `bindings` maps `atoms`, which are the positive atoms of the general
    /// rule that remain, and then its conditions, into the specific rule.
    fn maps(&mut self, atoms: &[Atom], bindings: &Bindings) -> bool {
        let Some((atom, rest)) = atoms.split_first() else { return self.maps_conditions(bindings) };
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left > 0
            && (self.specific.body.iter())
                .filter_map(|target| bindings.matching(atom, target))
                .any(|bindings| self.maps(rest, &bindings))
    }

    /// Whether `bindings` map the general rule's comparisons and negated atoms to the specific rule's.
    fn maps_conditions(&self, bindings: &Bindings) -> bool {
        let Self { general, specific, .. } = self;
        let has_comparison = |&Comparison { left, operator, right }| {
            let mapped =
                Comparison { left: bindings.get(left), operator, right: bindings.get(right) };
            specific.comparisons.contains(&mapped)
        };
        general.comparisons.iter().all(has_comparison)
            && general.negated.iter().all(|atom| specific.negated.contains(&bindings.apply(atom)))
    }
}
