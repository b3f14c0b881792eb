//! DL-safe SWRL rules: their variables match named individuals and literals, so they are Datalog.

use horned_owl::model::{self as owl, DArgument, IArgument};
use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{MAX_BODY, Term};

use super::{expression::Expression, normaliser::Normaliser};
use crate::{
    conjunctive::Conjunctive,
    owl::{Text, individual, literal},
    tbox::{Atom, Body, Concept, MAX_WITNESSES, Rule},
};

/// An argument of a SWRL atom.
enum Argument<'a> {
    Variable(&'a owl::Variable<Text>),
    /// An individual or a literal, in N-Triples syntax.
    Constant(String),
}

/// An atom of a SWRL rule, converted.
enum Literal {
    Class(Expression, Term),
    Role(Atom),
    Same(Term, Term),
    Different(Term, Term),
}

impl Normaliser {
    pub(super) fn swrl(&mut self, rule: &owl::Rule<Text>) {
        let mut variables = IndexSet::new();
        let mut convert = |atoms: &[owl::Atom<Text>]| {
            atoms.iter().map(|atom| self.literal(atom, &mut variables)).collect::<Option<Vec<_>>>()
        };
        let (Some(premises), Some(conclusions)) = (convert(&rule.body), convert(&rule.head)) else {
            return self.lose("rules with built-ins or data ranges are not used");
        };
        let variables = Term::variables().take(variables.len()).collect_vec();
        // The body is treated as a query that selects every variable. After `sameAs` atoms have
        // been unified away, its head tells which term each variable became.
        let mut query = Conjunctive {
            head: variables.clone(),
            body: Body::default(),
            tables: Vec::new(),
            named: Vec::new(),
        };
        let mut equal = Vec::new();
        for premise in premises {
            match premise {
                Literal::Class(class, term) => {
                    if !class.is_recognisable() {
                        self.lose(
                            "a class in the rule's body is not Horn; only its Horn part is used",
                        );
                    }
                    let Some(concepts) = self.recognise(&class) else { return };
                    query.body = query
                        .body
                        .and(if concepts.is_empty() { &[Concept::THING] } else { &concepts }, term);
                }
                Literal::Role(atom) => drop(query.body.atoms.insert(atom)),
                Literal::Same(a, b) => equal.push((a, b)),
                Literal::Different(a, b) => query.body.distinct.push((a, b)),
            }
        }
        let Some(Conjunctive { head: values, mut body, .. }) = query.equate(equal) else { return };
        let value = |term| {
            variables.iter().position(|&variable| variable == term).map_or(term, |at| values[at])
        };
        // A variable that no atom binds ranges over all individuals.
        for &free in values.iter().filter(|term| !term.is_constant()) {
            if body.atoms.iter().all(|atom| !atom.terms().contains(&free)) {
                body.atoms.insert(Atom::Concept(Concept::THING, free));
            }
        }
        if body.atoms.len() > MAX_BODY {
            return self.lose("its body is longer than a rule's may be");
        }
        if conclusions.is_empty() {
            self.forbid(body.clone(), &values[..values.len().min(MAX_WITNESSES)]);
        }
        for conclusion in conclusions {
            let head = match conclusion {
                Literal::Class(class, term) => Atom::Concept(self.name(&class), term),
                Literal::Role(atom) => atom,
                Literal::Same(..) | Literal::Different(..) => {
                    self.lose("sameAs and differentFrom in a rule's head are not used");
                    continue;
                }
            };
            self.tbox.add(Rule::Named(body.clone(), head.map(value)), self.origin);
        }
    }

    /// Converts an atom, unless it is a built-in or a data range. `variables` numbers the rule's
    /// variables by their IRIs.
    fn literal(
        &mut self,
        atom: &owl::Atom<Text>,
        variables: &mut IndexSet<String>,
    ) -> Option<Literal> {
        let mut term = |normaliser: &mut Self, argument: Argument<'_>| match argument {
            Argument::Variable(variable) => {
                Term::variables().nth(variables.insert_full(variable.to_string()).0)
            }
            Argument::Constant(constant) => Some(normaliser.constant(&constant)),
        };
        Some(match atom {
            owl::Atom::ClassAtom { pred, arg } => {
                Literal::Class(self.class(pred), term(self, object(arg))?)
            }
            owl::Atom::ObjectPropertyAtom { pred, args: (a, b) } => Literal::Role(Atom::Role(
                self.role(pred),
                term(self, object(a))?,
                term(self, object(b))?,
            )),
            owl::Atom::DataPropertyAtom { pred, args: (a, b) } => Literal::Role(Atom::Role(
                self.property(pred),
                term(self, data(a))?,
                term(self, data(b))?,
            )),
            owl::Atom::SameIndividualAtom(a, b) => {
                Literal::Same(term(self, object(a))?, term(self, object(b))?)
            }
            owl::Atom::DifferentIndividualsAtom(a, b) => {
                Literal::Different(term(self, object(a))?, term(self, object(b))?)
            }
            owl::Atom::BuiltInAtom { .. } | owl::Atom::DataRangeAtom { .. } => return None,
        })
    }
}

fn object(argument: &IArgument<Text>) -> Argument<'_> {
    match argument {
        IArgument::Variable(variable) => Argument::Variable(variable),
        IArgument::Individual(named) => Argument::Constant(individual(named)),
    }
}

fn data(argument: &DArgument<Text>) -> Argument<'_> {
    match argument {
        DArgument::Variable(variable) => Argument::Variable(variable),
        DArgument::Literal(value) => Argument::Constant(literal(value)),
    }
}
