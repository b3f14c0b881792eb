//! The programs that look for the matches of an ontology's constraints.

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Comparison, Name, Operator, Origin, Rule, Term};

use crate::{
    Semantics,
    emit::Emitter,
    needs::{MERGE, SYNONYM, predicate_of},
    tbox::{Breach, Constraint, MAX_WITNESSES, Members},
};

/// Follows the axiom in the report of a violation that depends on unique names.
const UNIQUE_NAMES: &str = ", because different names are assumed to stand for different things \
    (the unique name assumption";
/// Ends that report. It is no help to a user of the library.
pub const LIFTED_BY_OPTION: &str = ", which --no-unique-names lifts";

/// A program with an `answer(What,X,Y,Z)` for each match of some constraints. The last three are the
/// terms that are concerned, or unbound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    /// What the run must do before any other program is right: the individuals to merge, and the
    /// built-ins to call. `What` says which.
    Closure,
    /// What makes the knowledge base inconsistent. `What` is the axiom, as a literal.
    Consistency,
    /// The same for the values outside their ranges, where those only get a warning.
    Ranges,
}

/// Which pairs a check gives of several members, where there may be only one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pairs {
    /// The least member with each other one.
    OfTheLeast,
    All,
}

impl Check {
    /// The first term of its answers for a constraint, if it looks for that one.
    pub(crate) fn what(
        self,
        Constraint { breach, origin, .. }: &Constraint,
        semantics: Semantics,
    ) -> Option<Term> {
        let axiom =
            |why: &str| Term::rdf(&oxrdf::Literal::from(format!("{origin}{why}")).to_string());
        let members = match *breach {
            Breach::Contradiction => return (self == Self::Consistency).then(|| axiom("")),
            Breach::Range => {
                let check =
                    if semantics.check_datatypes { Self::Consistency } else { Self::Ranges };
                return (self == check).then(|| axiom(""));
            }
            Breach::Call(builtin) => {
                return (self == Self::Closure).then(|| Term::rdf(&predicate_of(builtin)));
            }
            Breach::Same => Members::Individuals,
            Breach::Several { members, .. } => members,
        };
        match (self, members) {
            (Self::Closure, Members::Synonyms) => Some(Term::rdf(SYNONYM)),
            (Self::Closure, Members::Individuals | Members::Either) => Some(Term::rdf(MERGE)),
            (Self::Consistency, Members::Individuals | Members::Either)
                if !semantics.no_unique_names =>
            {
                Some(axiom(&format!("{UNIQUE_NAMES}{LIFTED_BY_OPTION})")))
            }
            (Self::Consistency, Members::Literals | Members::Either) => Some(axiom("")),
            _ => None,
        }
    }

    pub(crate) fn emit(
        self,
        emitter: &mut Emitter<'_>,
        constraints: &[Constraint],
        semantics: Semantics,
        pairs: Pairs,
    ) {
        for (number, constraint) in constraints.iter().enumerate() {
            let Some(what) = self.what(constraint, semantics) else { continue };
            let answer = |more: &[Term]| {
                let terms =
                    [what].into_iter().chain(constraint.witnesses.iter().chain(more).copied());
                Atom::new(ANSWER, terms.pad_using(1 + MAX_WITNESSES, |_| Term::Unbound))
            };
            let rule = emitter.rule(answer(&[]), &constraint.body, constraint.origin);
            match constraint.breach {
                Breach::Several { ref key, member, members } => {
                    let are_values = self == Self::Consistency && members != Members::Individuals;
                    let same_value = are_values.then(|| emitter.same_value());
                    let rules = several(rule, key, member, number, answer, same_value);
                    if pairs == Pairs::All {
                        let [_, shared, _, found, members] = rules;
                        emitter.rules.extend([
                            Rule { head: found.head, negated: found.negated, ..shared },
                            members,
                        ]);
                        continue;
                    }
                    let [_, shared, first, ..] = &rules;
                    emitter.materialised.extend([shared, first].map(|it| it.head.predicate()));
                    emitter.rules.extend(rules);
                }
                _ => emitter.rules.push(rule),
            }
        }
    }
}

/// The rules that pair the least member for each key with each other one, which takes as many rows as
/// there are members. The body of `matches` has the key and one member.
///
/// ```text
/// later(K,Y)     :- member(K,X), member(K,Y), X < Y.
/// shared(K)      :- member(K,X), member(K,Y), X != Y.
/// first(K,X)     :- shared(K), member(K,X), not later(K,X).
/// answer(…,X,Y)  :- first(K,X), later(K,Y).
/// ```
///
/// `shared` does not read `later`: unfolded, its `<` would take quadratic time in one of the two orders.
/// `shared` and `first` must be materialised: each has one row for a key, and unfolded would join all pairs.
fn several(
    matches: Rule,
    key: &[Term],
    member: Term,
    number: usize,
    answer: impl Fn(&[Term]) -> Atom,
    same_value: Option<Name>,
) -> [Rule; 5] {
    let taken = matches.terms().collect_vec();
    let other = Term::variables().find(|it| !taken.contains(it)).expect("variables do not run out");
    let atom = |stem: &str, member: &[Term]| {
        Atom::new(&*format!("{stem}_{number}"), [key, member].concat())
    };
    let rule = |head, body, negated| Rule {
        negated,
        ..Rule::new(head, body, Origin::new(matches.origin.source))
    };
    let [is_member, is_later, is_first] =
        ["member", "later", "first"].map(|stem| move |term| atom(stem, &[term]));
    let of_pair = |head, operator| Rule {
        comparisons: vec![Comparison { left: member, operator, right: other }],
        ..rule(head, vec![is_member(member), is_member(other)], vec![])
    };
    let same_value = same_value.map(|name| Atom::new(name, [member, other]));
    [
        of_pair(is_later(other), Operator::Less),
        of_pair(atom("shared", &[]), Operator::NotEqual),
        rule(
            is_first(member),
            vec![atom("shared", &[]), is_member(member)],
            vec![is_later(member)],
        ),
        rule(
            answer(&[member, other]),
            vec![is_first(member), is_later(other)],
            Vec::from_iter(same_value),
        ),
        Rule { head: is_member(member), ..matches.clone() },
    ]
}
