//! Rewrites the queries of a batch, one after the other, on one shared saturation.

use owlplan_datalog::{ANSWER, Atom as DatalogAtom, Name, Origin, Program, Rule, Term, tidy};
use owlplan_input::vocabulary::OWL;

use crate::{
    Entity, Limits, Ontology, Query, TooLarge,
    conjunctive::Conjunctive,
    constant,
    emit::Emitter,
    query::{Branch, Pattern},
    reasoner::Reasoner,
    tbox::{Atom, Body, Concept, MAX_WITNESSES},
};

/// Follows the axiom in the report of a violation that depends on unique names.
const UNIQUE_NAMES: &str = ", because different names or literals are assumed to stand for different things (the unique name assumption)";

/// Rewrites queries over one ontology. What one query needed is not derived again for the next.
pub struct Rewriter<'a> {
    ontology: &'a Ontology,
    reasoner: Reasoner,
}

impl Ontology {
    /// A rewriter with the default limits.
    pub fn rewriter(&self) -> Rewriter<'_> {
        Rewriter::new(self, Limits::default())
    }
}

impl<'a> Rewriter<'a> {
    /// A rewriter with the given limits, which has derived nothing yet.
    pub fn new(ontology: &'a Ontology, limits: Limits) -> Self {
        Self { ontology, reasoner: Reasoner::new(&ontology.tbox, limits) }
    }

    /// A program whose `answer` atoms are the certain answers, if the knowledge base is consistent.
    pub fn rewrite(&mut self, query: &Query) -> Result<Program, TooLarge> {
        self.attempt(|rewriter| {
            let branches =
                query.branches.iter().filter_map(|branch| rewriter.conjunctive(branch)).collect();
            let union = rewriter.reasoner.union_of(branches)?;
            let mut emitter = Emitter::new(
                &mut rewriter.reasoner,
                rewriter.ontology.vocabulary(),
                query.individuals(),
            );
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
            let constraints = rewriter.reasoner.tbox.constraints.clone();
            let mut emitter =
                Emitter::new(&mut rewriter.reasoner, rewriter.ontology.vocabulary(), Vec::new());
            for constraint in constraints {
                let why = if constraint.needs_unique_names { UNIQUE_NAMES } else { "" };
                let axiom = constant::term(
                    &oxrdf::Literal::from(format!("{}{why}", constraint.origin)).to_string(),
                );
                let terms = std::iter::once(axiom)
                    .chain(constraint.witnesses)
                    .chain([Term::String(Name::from(constant::UNBOUND)); MAX_WITNESSES]);
                let rule = emitter.rule(
                    DatalogAtom::new(ANSWER, terms.take(1 + MAX_WITNESSES)),
                    &constraint.body,
                    constraint.origin,
                );
                emitter.rules.push(rule);
            }
            emitter.finish()
        })?;
        Ok(Some(program).filter(|program| !program.rules.is_empty()))
    }

    /// Runs one rewriting and tidies its program. The limit on clauses counts those of earlier
    /// queries too, so a query that exceeds it is tried once more on a fresh saturation.
    fn attempt(
        &mut self,
        run: impl Fn(&mut Self) -> Result<Program, TooLarge>,
    ) -> Result<Program, TooLarge> {
        loop {
            let alone = !self.reasoner.saturation.start_query();
            match run(self) {
                Err(limit @ TooLarge::Saturation(_)) => {
                    *self = Self::new(self.ontology, self.reasoner.limits);
                    if alone {
                        return Err(limit);
                    }
                }
                result => return result.map(tidy),
            }
        }
    }

    /// A branch over the TBox's concepts and roles, unless its equalities cannot hold.
    fn conjunctive(&mut self, branch: &Branch) -> Option<Conjunctive> {
        let atoms =
            branch.patterns.iter().map(|Pattern { entity, terms: [from, to] }| match entity {
                Entity::Class(iri) if iri.strip_prefix(OWL) == Some("Thing") => {
                    Atom::Concept(Concept::THING, *from)
                }
                Entity::Class(iri) => Atom::Concept(self.reasoner.tbox.class(iri), *from),
                Entity::Property(iri) => Atom::Role(self.reasoner.tbox.role(iri), *from, *to),
            });
        let body = Body { atoms: atoms.collect(), distinct: branch.distinct.clone() };
        Conjunctive { head: branch.head.clone(), body, tables: branch.tables.clone() }
            .equate(branch.equal.clone())
    }
}
