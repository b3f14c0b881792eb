//! Rewrites the queries of a batch, one after the other, on one shared saturation.

use owlplan_datalog::{ANSWER, Atom, Name, Origin, Program, Rule, Term, tidy};

use crate::{
    Limits, Ontology, Query, TooLarge, conjunctive::Conjunctive, constant, emit::Emitter,
    patterns::Expander, reasoner::Reasoner, tbox::MAX_WITNESSES,
};

/// Follows the axiom in the report of a violation that depends on unique names.
const UNIQUE_NAMES: &str = ", because different names or literals are assumed to stand for different things (the unique name assumption)";

/// Rewrites queries over one ontology. What one query needed is not derived again for the next.
pub struct Rewriter<'a> {
    ontology: &'a Ontology,
    reasoner: Reasoner,
}

/// What a query is rewritten to.
#[derive(Clone, Debug)]
pub struct Rewriting {
    /// Its `answer` atoms are the certain answers, if the knowledge base is consistent.
    pub program: Program,
    /// What the program reads of the ontology itself. These are facts of some of its inputs, and may
    /// be too many for the passes to go through.
    pub facts: Vec<Atom>,
    /// Why this query may miss answers, even if the ontology is used in full.
    pub gaps: Vec<String>,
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

    /// The program for the patterns of a query.
    pub fn rewrite(&mut self, query: &Query) -> Result<Rewriting, TooLarge> {
        self.attempt(|Self { ontology, reasoner }| {
            let mut expander = Expander::new(ontology, reasoner);
            query.definitions.iter().try_for_each(|definition| expander.define(definition))?;
            let Expander { rules, inputs, facts, gaps, .. } = expander;
            let mut emitter = Emitter::new(reasoner, ontology.vocabulary(), query.individuals());
            emitter.inputs.extend(inputs);
            for (name, Conjunctive { head, body, tables, .. }) in rules {
                let mut rule = emitter.rule(Atom::new(name, head), &body, "the query".into());
                rule.body.extend(tables);
                emitter.rules.push(rule);
            }
            let row = |row: &Atom| Rule::new(row.clone(), Vec::new(), Origin::new("VALUES"));
            emitter.rules.extend(query.rows.iter().map(row));
            Ok(Rewriting { program: tidy(emitter.finish()?), facts, gaps: Vec::from_iter(gaps) })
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
                    Atom::new(ANSWER, terms.take(1 + MAX_WITNESSES)),
                    &constraint.body,
                    constraint.origin,
                );
                emitter.rules.push(rule);
            }
            emitter.finish().map(tidy)
        })?;
        Ok(Some(program).filter(|program| !program.rules.is_empty()))
    }

    /// Runs one rewriting. The limit on clauses counts those of earlier
    /// queries too, so a query that exceeds it is tried once more on a fresh saturation.
    fn attempt<T>(
        &mut self,
        run: impl Fn(&mut Self) -> Result<T, TooLarge>,
    ) -> Result<T, TooLarge> {
        loop {
            let alone = !self.reasoner.saturation.start_query();
            match run(self) {
                Err(limit @ TooLarge::Saturation(_)) => {
                    *self = Self::new(self.ontology, self.reasoner.limits);
                    if alone {
                        return Err(limit);
                    }
                }
                result => return result,
            }
        }
    }
}
