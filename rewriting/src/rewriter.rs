//! Rewrites the queries of a batch, one after the other, on one shared saturation.

use std::fmt;

use owlplan_datalog::{ANSWER, Atom as DatalogAtom, Name, Origin, Program, Rule, Term, tidy};
use owlplan_input::vocabulary::OWL;
use rustc_hash::FxHashMap;

use crate::{
    Entity, Ontology, Query, constant,
    emit::Emitter,
    fold::Conjunctive,
    query::Branch,
    saturate::Saturation,
    tbox::{Atom, Body, Concept, Symbol, TBox},
};

/// Where a rewriting stops. They count work and not time, so a query fails on every machine or on none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Clauses about implied individuals.
    pub clauses: usize,
    /// Inference steps for one query.
    pub steps: u64,
    /// Conjunctive queries in one union.
    pub queries: usize,
    /// Rules in one program.
    pub rules: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { clauses: 8_000_000, steps: 1_000_000_000, queries: 20_000, rules: 500_000 }
    }
}

/// The limit that a rewriting outgrew.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum TooLarge {
    Saturation(Limits),
    Union(Limits),
    Program(Limits),
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the rewriting outgrew the limit of ")?;
        match self {
            Self::Saturation(limits) => {
                write!(f, "{} clauses or {} inference steps", limits.clauses, limits.steps)
            }
            Self::Union(limits) => write!(f, "{} conjunctive queries", limits.queries),
            Self::Program(limits) => write!(f, "{} rules", limits.rules),
        }
    }
}

impl std::error::Error for TooLarge {}

/// Rewrites queries over one ontology. What one query needed is not derived again for the next.
pub struct Rewriter<'a> {
    pub(crate) ontology: &'a Ontology,
    /// The ontology's normal form, and the concepts that queries have added.
    pub(crate) tbox: TBox,
    pub(crate) saturation: Saturation,
    /// For the bodies of some clauses, a concept that they define.
    pub(crate) representatives: FxHashMap<Vec<Vec<Concept>>, Concept>,
    /// Where a rewriting stops.
    pub limits: Limits,
}

impl<'a> Rewriter<'a> {
    pub(crate) fn new(ontology: &'a Ontology, limits: Limits) -> Self {
        Self {
            ontology,
            tbox: ontology.tbox.clone(),
            saturation: Saturation::new(&ontology.tbox),
            representatives: FxHashMap::default(),
            limits,
        }
    }

    /// A program whose `answer` atoms are the certain answers, if the knowledge base is consistent.
    pub fn rewrite(&mut self, query: &Query) -> Result<Program, TooLarge> {
        self.attempt(|rewriter| {
            let branches =
                query.branches.iter().filter_map(|branch| rewriter.conjunctive(branch)).collect();
            let union = rewriter.union_of(branches)?;
            let mut emitter = Emitter::new(rewriter, query.individuals());
            for Conjunctive { head, body, tables } in union {
                let mut rule =
                    emitter.rule(DatalogAtom::new(ANSWER, head), &body, "the query".into());
                rule.body.extend(tables);
                emitter.rules.push(rule);
            }
            emitter.rules.extend(
                query
                    .rows
                    .iter()
                    .map(|row| Rule::new(row.clone(), Vec::new(), Origin::new("VALUES"))),
            );
            emitter.finish()
        })
    }

    /// A program with an `answer(Axiom,X,Y,Z)` for each violation, unless there can be none. `Axiom`
    /// is a literal, and the others are the individuals at fault, or unbound.
    pub fn consistency(&mut self) -> Result<Option<Program>, TooLarge> {
        let program = self.attempt(|rewriter| {
            let constraints = rewriter.tbox.constraints.clone();
            let mut emitter = Emitter::new(rewriter, Vec::new());
            for constraint in constraints {
                let why = if constraint.needs_unique_names { ", because different names are assumed to be different individuals (the unique name assumption)" } else { "" };
                let axiom = constant::term(&oxrdf::Literal::from(format!("{}{why}", constraint.origin)).to_string());
                let terms = std::iter::once(axiom).chain(constraint.witnesses).chain([Term::String(Name::from(constant::UNBOUND)); 3]);
                let rule = emitter.rule(DatalogAtom::new(ANSWER, terms.take(4)), &constraint.body, constraint.origin);
                emitter.rules.push(rule);
            }
            emitter.finish()
        })?;
        Ok(Some(program).filter(|program| !program.rules.is_empty()))
    }

    /// The clause limit is on what the batch has derived so far, so a query that meets it gets a
    /// second try on its own.
    fn attempt(
        &mut self,
        run: impl Fn(&mut Self) -> Result<Program, TooLarge>,
    ) -> Result<Program, TooLarge> {
        loop {
            let alone = !self.saturation.start_query();
            match run(self) {
                Err(limit @ TooLarge::Saturation(_)) => {
                    *self = Self::new(self.ontology, self.limits);
                    if alone {
                        return Err(limit);
                    }
                }
                result => return result.map(tidy),
            }
        }
    }

    fn conjunctive(&mut self, branch: &Branch) -> Option<Conjunctive> {
        let atoms = branch.patterns.iter().map(|(entity, [from, to])| match entity {
            Entity::Class(iri) if iri.strip_prefix(OWL) == Some("Thing") => {
                Atom::Concept(Concept::THING, *from)
            }
            Entity::Class(iri) => Atom::Concept(self.tbox.class(iri), *from),
            Entity::Property(iri) => Atom::Role(self.tbox.role(iri), *from, *to),
        });
        let body = Body { atoms: atoms.collect(), distinct: branch.distinct.clone() };
        Conjunctive { head: branch.head.clone(), body, tables: branch.tables.clone() }
            .equate(branch.equal.clone())
    }

    pub(crate) fn demand(&mut self, symbol: Symbol) -> Result<(), TooLarge> {
        self.saturation.demand(&self.tbox, symbol, self.limits)
    }

    /// Whether implied children can make `concept` hold of their parent.
    pub(crate) fn is_derivable(&mut self, concept: Concept) -> Result<bool, TooLarge> {
        self.demand(Symbol::Concept(concept))?;
        Ok(self.saturation.derives(concept))
    }
}
