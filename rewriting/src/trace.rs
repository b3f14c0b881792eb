//! Programs for a search backwards from a fact. No pass has touched them, so each rule knows its axioms.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Comparison, Name, Operator, Origin, Rule, Term};
use owlplan_sparql::{Pattern, Query};
use owlplan_system::resources::Stop;
use rustc_hash::FxHashMap;

use crate::{
    Check, Names, Needs, Ontology, Rewriter, Rewriting,
    emit::Emitter,
    reasoner::Reasoner,
    rewriter::start,
    tbox::{Breach, Concept, Constraint, MAX_WITNESSES, Members},
};

/// The predicate of two individuals that an axiom makes the same.
pub const MERGED: &str = "merged_pair";

/// What a search looks for.
#[derive(Clone, Copy)]
pub enum Sought<'q> {
    /// The matches of a query.
    Matches(&'q Query),
    /// The rows of the consistency check.
    Violations,
}

/// A program with `answer` for what is sought, and with [`MERGED`].
pub struct Traced {
    /// The program, with what it needs.
    pub rewriting: Rewriting,
    derived: Tracing,
}

/// What some rules and predicates of such a program stand for.
#[derive(Default)]
pub(crate) struct Tracing {
    /// By the number of each rule that saturation derived: that of its existential, its body and its head.
    pub clauses: FxHashMap<usize, (u32, Vec<Concept>, Concept)>,
    pub marks: FxHashMap<Name, Mark>,
}

/// What a predicate is to a user's rule that has no sentences. Its arguments are the values of the `variables`.
#[expect(missing_docs)]
pub enum Mark {
    /// The matches of one of its patterns.
    Premise { pattern: Pattern, variables: Vec<Term> },
    /// One triple of the template of the rule with this number.
    Conclusion { rule: u32, triple: [Term; 3], variables: Vec<Term> },
}

impl Traced {
    /// What the predicate with this name is to such a rule, if anything.
    pub fn mark(&self, predicate: Name) -> Option<&Mark> {
        self.derived.marks.get(&predicate)
    }
}

impl Rewriter<'_> {
    /// The program for what is `sought`. It has rules for [`MERGED`] if individuals `have_merged`.
    pub fn trace(&mut self, sought: Sought<'_>, have_merged: bool) -> Result<Traced, Stop> {
        let Self { ontology, thresholds, derived, care, resources } = self;
        let (ontology, semantics): (&Ontology, _) = (ontology, ontology.semantics());
        let work = |reasoner: &mut Reasoner| {
            let mut derived = Tracing::default();
            let mut emitter = match sought {
                Sought::Matches(query) => {
                    start(query, ontology, reasoner, care, Names::Represented)?
                }
                Sought::Violations => {
                    Emitter::new(reasoner, ontology, Vec::new(), Needs::default())
                }
            };
            emitter.derived = Some(&mut derived);
            for constraint in &ontology.tbox.constraints {
                let what = Check::Consistency.what(constraint, semantics);
                if let (Sought::Violations, Some(what)) = (sought, what) {
                    let (mut rule, pair) = breach(&mut emitter, constraint);
                    let terms = [what].into_iter().chain(constraint.witnesses.clone()).chain(pair);
                    rule.head =
                        Atom::new(ANSWER, terms.pad_using(1 + MAX_WITNESSES, |_| Term::Unbound));
                    emitter.rules.push(rule);
                }
                if have_merged && merges(constraint) {
                    let (mut rule, pair) = breach(&mut emitter, constraint);
                    let pair = if pair.is_empty() { constraint.witnesses.clone() } else { pair };
                    rule.head = Atom::new(MERGED, pair);
                    emitter.rules.push(rule);
                }
            }
            Ok(Traced { rewriting: emitter.finish(care)?, derived })
        };
        Ok(derived.attempt(&ontology.tbox, *thresholds, resources, work)?.0)
    }

    /// The numbers of the axioms of some rules of the last program that it traced. Those of the property
    /// hierarchy may be lacking, and so may those that all the cases of a union rest on.
    pub fn axioms(&self, traced: &Traced, rules: impl Iterator<Item = usize>) -> BTreeSet<u32> {
        let reasoner = self.derived.last().expect("it has traced a program");
        let Reasoner { tbox, saturation, .. } = reasoner;
        let mut axioms = BTreeSet::new();
        for number in rules {
            let Some((existential, body, head)) = traced.derived.clauses.get(&number) else {
                let rule = traced.rewriting.program.rules.get(number);
                axioms.extend(rule.and_then(|it| it.origin.source.axiom()));
                continue;
            };
            saturation.add_axioms(tbox, (*existential, body, *head), &mut axioms);
            for other in reasoner.represented_by(*head).into_iter().filter(|it| it != head) {
                let same = saturation.clauses(tbox, other).find(|(own, _)| own == body);
                if let Some((_, existential)) = same {
                    saturation.add_axioms(tbox, (existential, body, other), &mut axioms);
                }
            }
        }
        axioms
    }
}

fn merges(constraint: &Constraint) -> bool {
    match constraint.breach {
        Breach::Several { members, .. } => members != Members::Literals,
        ref breach => *breach == Breach::Same,
    }
}

/// A rule whose body matches where a constraint is breached, and the two members if it allows only one.
fn breach(emitter: &mut Emitter<'_>, constraint: &Constraint) -> (Rule, Vec<Term>) {
    let mut rule = emitter.rule(Atom::new(ANSWER, []), &constraint.body, constraint.origin);
    let Breach::Several { member, .. } = constraint.breach else { return (rule, Vec::new()) };
    let other = Term::Variable("Other".into());
    let mut copy = Rule::new(rule.head.clone(), rule.body.clone(), Origin::default());
    copy.map_terms(|term| if term == member { other } else { term });
    rule.body = rule.body.into_iter().chain(copy.body).unique().collect();
    rule.comparisons.push(Comparison { left: member, operator: Operator::NotEqual, right: other });
    (rule, vec![member, other])
}
