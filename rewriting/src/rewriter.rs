//! Rewrites the queries of a batch, one after the other, on one shared saturation.

use itertools::Itertools;
use owlplan_datalog::{Atom, Origin, Program, Rule};

use crate::{
    Care, Check, Limits, Names, Needs, Ontology, Query, TooLarge,
    emit::Emitter,
    losses::{Risk, risks},
    patterns::Expander,
    reasoner::Reasoner,
    tbox::{Symbol, TBox},
};

const CONFINED: &str = "it would take too many rules to apply property chains, hasValue and hasSelf \
    to implied individuals, so they are applied to named ones only";

/// Rewrites queries over one ontology. What one query needed is not derived again for the next.
pub struct Rewriter<'a> {
    ontology: &'a Ontology,
    reasoner: Reasoner,
    /// What the programs must allow for.
    pub care: Care,
}

/// What a query is rewritten to.
#[derive(Clone, Debug, Default)]
pub struct Rewriting {
    /// Its `answer` atoms are the certain answers, if the knowledge base is consistent.
    pub program: Program,
    /// What the program reads of the ontology itself. These are facts of some of its inputs, and may
    /// be too many for the passes to go through.
    pub facts: Vec<Atom>,
    /// What it needs of the run.
    pub needs: Needs,
    /// Why this query may miss answers, even if the ontology is used in full.
    pub gaps: Vec<String>,
}

impl Rewriting {
    /// Whether it gives every certain answer, at least on data without blank nodes.
    pub fn is_complete(&self) -> bool {
        self.gaps.is_empty() && self.needs.unused.is_empty()
    }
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
        Self { ontology, reasoner: Reasoner::new(&ontology.tbox, limits), care: Care::default() }
    }

    /// Goes on from what another rewriter of the same ontology has derived.
    pub fn resume(ontology: &'a Ontology, reasoner: Reasoner) -> Self {
        Self { ontology, reasoner, care: Care::default() }
    }

    /// What it has derived.
    pub fn into_reasoner(self) -> Reasoner {
        self.reasoner
    }

    /// The program for the patterns of a query.
    pub fn rewrite(&mut self, query: &Query) -> Result<Rewriting, TooLarge> {
        let names = match (query.compares_names(), self.care.has_synonyms) {
            (false, _) => Names::Represented,
            (true, false) => Names::Compared,
            (true, true) => Names::Read,
        };
        self.attempt(|Self { ontology, reasoner, care }| {
            let mut expander = Expander::new(ontology, reasoner, names);
            query.definitions.iter().try_for_each(|definition| expander.define(definition))?;
            let Expander { rules, inputs, facts, gaps, symbols, .. } = expander;
            let needs = Needs { names, ..ontology.risks(&symbols, &reasoner.tbox) };
            let mut emitter =
                Emitter::new(reasoner, ontology.vocabulary(), query.individuals(), needs);
            emitter.inputs.extend(inputs);
            rules.into_iter().for_each(|(name, query)| emitter.add_query(name, query));
            let row = |row: &Atom| Rule::new(row.clone(), Vec::new(), Origin::new("VALUES"));
            emitter.rules.extend(query.rows.iter().map(row));
            let (program, needs) = emitter.finish(care)?;
            Ok(Rewriting { program, facts, needs, gaps: Vec::from_iter(gaps) })
        })
    }

    /// The program of a check, unless it can find nothing.
    pub fn check(&mut self, check: Check) -> Result<Option<Rewriting>, TooLarge> {
        let rewriting = self.attempt(|Self { ontology, reasoner, care }| {
            let unused = ontology.unused().iter().map(|it| it.axiom.clone()).unique().collect();
            let needs = Needs { unused, ..Needs::default() };
            let mut emitter = Emitter::new(reasoner, ontology.vocabulary(), Vec::new(), needs);
            check.emit(&mut emitter, &ontology.tbox.constraints, ontology.semantics());
            let (program, needs) = emitter.finish(care)?;
            Ok(Rewriting { program, needs, ..Rewriting::default() })
        })?;
        Ok(Some(rewriting).filter(|it| !it.program.rules.is_empty()))
    }

    /// Runs one rewriting. If it is too large, chains and links are left to named individuals.
    fn attempt(
        &mut self,
        run: impl Fn(&mut Self) -> Result<Rewriting, TooLarge>,
    ) -> Result<Rewriting, TooLarge> {
        match self.attempt_in_full(&run) {
            Err(_) if self.ontology.tbox.leaves_trees() => {
                let reasoner = Reasoner::new(&self.ontology.tbox.confined(), self.reasoner.limits);
                let mut rewriting = run(&mut Self { reasoner, care: self.care.clone(), ..*self })?;
                rewriting.gaps.push(CONFINED.into());
                Ok(rewriting)
            }
            result => result,
        }
    }

    /// The limit on clauses counts those of earlier queries too, so a query that exceeds it is tried
    /// once more on a fresh saturation.
    fn attempt_in_full(
        &mut self,
        run: impl Fn(&mut Self) -> Result<Rewriting, TooLarge>,
    ) -> Result<Rewriting, TooLarge> {
        loop {
            let alone = !self.reasoner.saturation.start_query();
            match run(self) {
                Err(limit @ TooLarge::Saturation(_)) => {
                    self.reasoner = Reasoner::new(&self.ontology.tbox, self.reasoner.limits);
                    if alone {
                        return Err(limit);
                    }
                }
                result => return result,
            }
        }
    }
}

impl Ontology {
    /// The needs that name the axioms which could add to the matches of `symbols`.
    fn risks(&self, symbols: &[Symbol], tbox: &TBox) -> Needs {
        let (mut unused, mut unused_with_blank_nodes) = (Vec::new(), Vec::new());
        for (loss, risk) in risks(&self.losses, symbols, tbox) {
            match risk == Risk::Direct || self.semantics().no_unique_names {
                true => unused.push(loss.axiom.clone()),
                false => unused_with_blank_nodes.push(loss.axiom.clone()),
            }
        }
        let sorted = |axioms: Vec<String>| axioms.into_iter().sorted().dedup().collect();
        Needs {
            unused: sorted(unused),
            unused_with_blank_nodes: sorted(unused_with_blank_nodes),
            ..Needs::default()
        }
    }
}
