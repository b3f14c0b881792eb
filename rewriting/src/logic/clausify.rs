//! From sentences to clauses. A part of an expression that does not fit gets an inner class.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_datalog::Term;
use rustc_hash::FxHashSet;

use super::{
    Atom, Class, ClassExpression, Clause, Condition, Expression, Inner, Leaf, Property, Question,
    Sentence,
};
use crate::tbox::xyz;

/// The clauses for the sentences of the axiom with this number.
pub fn clauses_of(sentences: &[Sentence], axiom: u32) -> Vec<Clause> {
    let mut clausifier = Clausifier { axiom: Some(axiom), ..Clausifier::default() };
    sentences.iter().for_each(|sentence| clausifier.sentence(sentence));
    clausifier.clauses
}

/// The clauses that derive the answers to a union of questions.
pub fn clauses_of_question(union: &[Question]) -> Vec<Clause> {
    let mut clausifier = Clausifier::default();
    for (number, Question { head, body, named }) in (0..).zip(union) {
        let mut draft = clausifier.matching(body, named);
        draft.head.insert(0, Atom::Answer(number, head.clone()));
        clausifier.finish(draft);
    }
    clausifier.clauses
}

#[derive(Default)]
struct Clausifier {
    axiom: Option<u32>,
    clauses: Vec<Clause>,
    defined: FxHashSet<Arc<Inner>>,
}

/// A clause that is being put together.
#[derive(Clone, Default)]
struct Draft {
    body: Vec<Atom>,
    head: Vec<Atom>,
    /// How many variables of its own it has made up.
    variables: usize,
}

impl Draft {
    fn of(body: impl IntoIterator<Item = Atom>) -> Self {
        Self { body: body.into_iter().collect(), ..Self::default() }
    }

    fn variable(&mut self) -> Term {
        self.variables += 1;
        Term::Variable(format!(" {}", self.variables).as_str().into())
    }

    /// A variable for a term: itself, or one that the body ties to the constant.
    fn bind(&mut self, term: Term) -> Term {
        let class = match ClassExpression::only(term) {
            _ if !term.is_constant() => return term,
            Expression::Is(Leaf::Range(range)) => Class::Range(range),
            _ => Class::Nominal(term),
        };
        let variable = match class {
            Class::Nominal(_) => Term::Variable(format!(" {term:?}").as_str().into()),
            _ => self.variable(),
        };
        self.body.push(Atom::Member(class, variable));
        variable
    }
}

impl Clausifier {
    fn sentence(&mut self, sentence: &Sentence) {
        let [x, y, _] = xyz();
        match sentence {
            Sentence::Subclass(sub, sup) => {
                self.require(Draft::default(), &[sub.negated(), sup.clone()], x)
            }
            Sentence::DisjointClasses(classes) => drop(self.separate(classes)),
            Sentence::Subproperty(chain, sup) => {
                let path = Term::variables().take(chain.len() + 1).collect_vec();
                let steps = chain.iter().zip(path.iter().tuple_windows());
                let mut draft = Draft::of(steps.map(|(&it, (&a, &b))| Atom::edge(it, a, b)));
                draft.head.push(Atom::edge(*sup, path[0], path[chain.len()]));
                self.finish(draft);
            }
            Sentence::Universal(property) => {
                self.finish(Draft { head: vec![Atom::edge(*property, x, y)], ..Draft::default() })
            }
            Sentence::DisjointProperties(properties) => {
                for pair in properties.iter().array_combinations::<2>() {
                    self.finish(Draft::of(pair.map(|&it| Atom::edge(it, x, y))));
                }
            }
            Sentence::Different(individuals) => {
                for (place, &individual) in (0..).zip(individuals) {
                    let mut draft = Draft::default();
                    let member = draft.bind(individual);
                    self.finish(Draft { head: vec![Atom::Listed(place, member)], ..draft });
                }
            }
            Sentence::Key(class, properties) => {
                let values = Term::variables().skip(2).zip(properties);
                let shared = values.flat_map(|(value, &property)| {
                    [x, y].map(|member| Condition::Related(property, member, value))
                });
                let members = [x, y].map(|it| Condition::Member(class.clone(), it));
                self.rule(&shared.chain(members).collect_vec(), &[Condition::Same(x, y)]);
            }
            Sentence::Rule(body, head) => self.rule(body, head),
        }
    }

    /// Makes the two halves of `classes` disjoint, recurs into each, and gives a class above them all.
    fn separate(&mut self, classes: &[ClassExpression]) -> Option<Class> {
        let [x, ..] = xyz();
        if classes.len() < 2 {
            return Some(self.premise(classes.first()?));
        }
        let (left, right) = classes.split_at(classes.len() / 2);
        let halves = [self.separate(left)?, self.separate(right)?].map(|it| Atom::Member(it, x));
        self.finish(Draft::of(halves.clone()));
        let (union, _) = self.inner(&Expression::Or(classes.to_vec()), true);
        for half in halves {
            self.finish(Draft { head: vec![Atom::Member(union.clone(), x)], ..Draft::of([half]) });
        }
        Some(union)
    }

    fn rule(&mut self, body: &[Condition], head: &[Condition]) {
        let terms = body.iter().chain(head).flat_map(Condition::terms);
        let variables = terms.filter(|it| !it.is_constant()).unique().collect_vec();
        let matched = self.matching(body, &variables);
        if head.is_empty() {
            self.finish(matched.clone());
        }
        for conclusion in head {
            let mut draft = matched.clone();
            match *conclusion {
                Condition::Member(ref class, term) => {
                    let term = draft.bind(term);
                    self.require(draft, std::slice::from_ref(class), term);
                    continue;
                }
                Condition::Related(property, a, b) => draft.head.push(Atom::edge(property, a, b)),
                Condition::Same(a, b) => draft.head.push(Atom::Same(a, b)),
                Condition::Different(a, b) => {
                    let same = Atom::Same(draft.bind(a), draft.bind(b));
                    draft.body.push(same);
                }
                Condition::Call(..) => continue,
            }
            self.finish(draft);
        }
    }

    /// A clause whose head holds unless the conditions do.
    fn matching(&mut self, conditions: &[Condition], named: &[Term]) -> Draft {
        let mut draft = Draft::default();
        for condition in conditions {
            match *condition {
                Condition::Member(ref class, term) => {
                    let atom = Atom::Member(self.premise(class), draft.bind(term));
                    draft.body.push(atom);
                }
                Condition::Related(property, a, b) => {
                    let atom = Atom::edge(property, draft.bind(a), draft.bind(b));
                    draft.body.push(atom);
                }
                Condition::Same(a, b) => {
                    let atom = Atom::Same(draft.bind(a), draft.bind(b));
                    draft.body.push(atom);
                }
                Condition::Different(a, b) => {
                    let atom = Atom::Same(draft.bind(a), draft.bind(b));
                    draft.head.push(atom);
                }
                Condition::Call(builtin, ref terms) => {
                    draft.body.push(Atom::Call(builtin, terms.clone()))
                }
            }
        }
        for &variable in named {
            if !draft.body.iter().any(|atom| atom.terms().contains(&variable)) {
                draft.body.push(Atom::Member(Class::Thing, variable));
            }
        }
        let results = draft.body.iter().filter_map(|atom| match atom {
            Atom::Call(builtin, terms) => terms.get(builtin.inputs).copied(),
            _ => None,
        });
        let results = results.collect_vec();
        let mentioned = named.iter().filter(|it| !results.contains(it));
        draft.body.extend(mentioned.map(|&it| Atom::Member(Class::Mentioned, it)));
        draft
    }

    /// Adds the clauses which say that `draft` holds, or one of `parts` holds of `x`.
    fn require(&mut self, mut draft: Draft, parts: &[ClassExpression], x: Term) {
        let parts = match Expression::or(parts.iter().cloned()) {
            Expression::Or(parts) => parts,
            Expression::And(parts) if parts.is_empty() => return,
            part => vec![part],
        };
        let (premises, mut rest): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|part| part.negated().is_recognisable());
        // A value that an axiom keeps out of a range is then known to be in the complement.
        if let ([Expression::Not(Leaf::Range(range))], []) = (&premises[..], &rest[..]) {
            draft.head.push(Atom::Member(Class::Range(range.complement()), x));
            return self.finish(draft);
        }
        for premise in premises.iter().map(Expression::negated) {
            match premise {
                Expression::AtLeast(1, property, filler) if premises.len() == 1 => {
                    let y = self.neighbour(&mut draft, property, x);
                    let filler = self.filler(&filler, Self::premise);
                    draft.body.extend(filler.map(|it| Atom::Member(it, y)));
                }
                Expression::And(parts) => {
                    draft.body.extend(parts.iter().map(|it| Atom::Member(self.premise(it), x)))
                }
                other => draft.body.push(Atom::Member(self.premise(&other), x)),
            }
        }
        if let [Expression::And(parts)] = &rest[..] {
            return parts.chunks(1).for_each(|part| self.require(draft.clone(), part, x));
        }
        // One restriction on the values is spelt out. More would multiply their matches.
        let is_counting = draft.head.iter().any(|it| matches!(it, Atom::AtMost(..)));
        let spelt = rest.iter().position(|it| matches!(it, Expression::AtMost(..)) && !is_counting);
        let spelt = spelt.map(|at| rest.remove(at));
        for part in &rest {
            let atom = self.conclusion(part, x);
            draft.head.push(atom);
        }
        let Some(Expression::AtMost(n, property, filler)) = spelt else {
            return self.finish(draft);
        };
        let y = self.neighbour(&mut draft, property, x);
        if n == 0 {
            return self.require(draft, &[filler.negated()], y);
        }
        let filler = self.filler(&filler, Self::premise);
        draft.body.extend(filler.clone().map(|it| Atom::Member(it, y)));
        draft.head.push(Atom::AtMost(n, property, filler, x));
        self.finish(draft);
    }

    /// A new variable for a value of `x`.
    fn neighbour(&self, draft: &mut Draft, property: Property, x: Term) -> Term {
        let y = draft.variable();
        draft.body.push(Atom::edge(property, x, y));
        y
    }

    /// An atom of a head that implies `expression`.
    fn conclusion(&mut self, expression: &ClassExpression, x: Term) -> Atom {
        match *expression {
            Expression::Is(Leaf::Nominal(individual)) => Atom::Same(x, individual),
            Expression::Is(Leaf::Reflexive(property)) => Atom::edge(property, x, x),
            Expression::AtLeast(1, property, ref filler)
                if let Some(only) = filler.only_member() =>
            {
                Atom::edge(property, x, only)
            }
            Expression::AtLeast(n, property, ref filler) => {
                Atom::AtLeast(n, property, self.filler(filler, Self::implying), x)
            }
            _ => Atom::Member(self.implying(expression), x),
        }
    }

    fn filler(
        &mut self,
        filler: &ClassExpression,
        class: fn(&mut Self, &ClassExpression) -> Class,
    ) -> Option<Class> {
        (*filler != Expression::TOP).then(|| class(self, filler))
    }

    /// A class that implies `expression`.
    fn implying(&mut self, expression: &ClassExpression) -> Class {
        match expression {
            Expression::Is(Leaf::Class(iri)) => return Class::Named(*iri),
            Expression::Is(Leaf::Range(range)) => return Class::Range(range.clone()),
            Expression::Not(Leaf::Range(range)) => return Class::Range(range.complement()),
            _ => {}
        }
        let ([x, ..], (class, is_new)) = (xyz(), self.inner(expression, false));
        if is_new {
            let draft = Draft::of([Atom::Member(class.clone(), x)]);
            self.require(draft, std::slice::from_ref(expression), x);
        }
        class
    }

    /// A class that holds wherever `expression` does.
    fn premise(&mut self, expression: &ClassExpression) -> Class {
        match expression {
            Expression::Is(Leaf::Class(iri)) => return Class::Named(*iri),
            Expression::Is(Leaf::Nominal(term)) => return Class::Nominal(*term),
            Expression::Is(Leaf::Range(range)) => return Class::Range(range.clone()),
            Expression::Not(Leaf::Range(range)) => return Class::Range(range.complement()),
            Expression::And(parts) if parts.is_empty() => return Class::Thing,
            _ => {}
        }
        let ([x, ..], (class, is_new)) = (xyz(), self.inner(expression, true));
        let draft = Draft { head: vec![Atom::Member(class.clone(), x)], ..Draft::default() };
        match *expression {
            _ if !is_new => {}
            Expression::Is(Leaf::Reflexive(property)) => {
                self.finish(Draft { body: vec![Atom::edge(property, x, x)], ..draft })
            }
            Expression::Or(ref parts) => {
                parts.iter().for_each(|part| self.require(draft.clone(), &[part.negated()], x))
            }
            _ => self.require(draft, &[expression.negated()], x),
        }
        class
    }

    /// The inner class for an expression, and whether it still lacks its clauses.
    fn inner(&mut self, expression: &ClassExpression, is_premise: bool) -> (Class, bool) {
        let inner =
            Arc::new(Inner { axiom: self.axiom, expression: expression.clone(), is_premise });
        (Class::Inner(inner.clone()), self.defined.insert(inner))
    }

    /// Adds a clause. A variable that nothing binds ranges over the individuals.
    fn finish(&mut self, Draft { body, head, .. }: Draft) {
        let is_empty = |atom: &Atom| match atom {
            Atom::Edge(iri, ..) | Atom::AtLeast(_, Property { iri, .. }, ..) => {
                Property::new(iri).in_owl().is_some_and(|name| name.starts_with("bottom"))
            }
            _ => false,
        };
        let mut body = body.into_iter().unique().collect_vec();
        let head = head.into_iter().filter(|it| !is_empty(it)).unique().collect_vec();
        if head.iter().any(|atom| body.contains(atom)) {
            return;
        }
        let mut needed = body.iter().chain(&head).flat_map(Atom::terms).collect_vec();
        needed.extend(body.is_empty().then(|| needed.first().copied().unwrap_or(xyz()[0])));
        for variable in needed.into_iter().filter(|it| !it.is_constant()) {
            let binds = |atom: &Atom| match atom {
                Atom::Same(..) | Atom::Member(Class::Mentioned, _) => false,
                _ => atom.terms().contains(&variable),
            };
            if !body.iter().any(binds) {
                body.push(Atom::Member(Class::Thing, variable));
            }
        }
        self.clauses.push(Clause { body, head, axiom: self.axiom });
    }
}
