//! Rewrites the queries of a batch, one after the other, on one shared saturation.

use itertools::Itertools;
use owlplan_datalog::{Atom, Predicate, Program, Term};
use owlplan_input::Entity;
use owlplan_owl::Unused;
use owlplan_sparql::Query;
use owlplan_system::resources::{Resources, Stop};

use crate::{
    Care, Check, Derived, Names, Needs, Ontology, Thresholds,
    attempt::Weakened,
    checks::Pairs,
    emit::Emitter,
    losses::{Risk, risks},
    needs::{Computed, NEW_ROW, Rows},
    patterns::Expander,
    reasoner::Reasoner,
    tbox::{Symbol, TBox},
    thresholds::Halt,
};

/// Rewrites queries over one ontology. What one query needed is not derived again for the next.
pub struct Rewriter<'a> {
    pub(crate) ontology: &'a Ontology,
    pub(crate) thresholds: Thresholds,
    pub(crate) derived: Derived,
    /// What the programs must allow for.
    pub care: Care,
    /// What may stop the next rewriting.
    pub resources: Resources,
}

/// What a query is rewritten to.
#[derive(Clone, Debug, Default)]
pub struct Rewriting {
    /// Its outputs have the certain answers, if the knowledge base is consistent.
    pub program: Program,
    /// What the program reads of the ontology itself. These are facts of some of its inputs, and may
    /// be too many for the passes to go through.
    pub facts: Vec<Atom>,
    /// What it needs of the run.
    pub needs: Needs,
    /// Why this query may miss answers, even if the ontology is used in full.
    pub gaps: Vec<String>,
    /// The axioms that the limits weakened. Its needs list them too.
    pub weakened: Vec<Unused>,
}

impl Rewriting {
    /// Whether it gives every certain answer, at least on data without blank nodes.
    pub fn is_complete(&self) -> bool {
        self.gaps.is_empty() && self.needs.unused.is_empty() && !self.needs.refutes
    }

    /// The program for those of its rows that some new triples of a class or property take part in, unless
    /// there can be none. `input` is the predicate of that, and the triples are the rows of [`NEW_ROW`].
    pub fn gained_by(&self, entity: &Entity, input: Predicate) -> Option<Self> {
        let terms = [Term::iri(entity.iri())].into_iter().chain(input.generic_atom().terms);
        let (program, mut needs) =
            (self.program.gained_by(input, Atom::new(NEW_ROW, terms)), self.needs.clone());
        needs.computed.retain(|it| program.predicates().contains(&it.predicate()));
        needs.computed.push(Computed {
            name: NEW_ROW.into(),
            rows: Rows::New(input.arity + 1),
            of: <_>::default(),
        });
        (!program.rules.is_empty()).then(|| Self { program, needs, ..Self::default() })
    }
}

impl Ontology {
    /// A rewriter with the default thresholds.
    pub fn rewriter(&self) -> Rewriter<'_> {
        Rewriter::resume(self, Derived::default())
    }
}

impl<'a> Rewriter<'a> {
    /// A rewriter with the given thresholds, which has derived nothing yet.
    pub fn new(ontology: &'a Ontology, thresholds: Thresholds) -> Self {
        Self { thresholds, ..Self::resume(ontology, Derived::default()) }
    }

    /// Goes on from what another rewriter of the same ontology has derived.
    pub fn resume(ontology: &'a Ontology, derived: Derived) -> Self {
        let (care, resources) = Default::default();
        Self { ontology, thresholds: ontology.thresholds, derived, care, resources }
    }

    /// What it has derived.
    pub fn into_derived(self) -> Derived {
        self.derived
    }

    /// The program for the patterns of a query.
    pub fn rewrite(&mut self, query: &Query) -> Result<Rewriting, Stop> {
        self.rewrite_to(query, |emitter, care| emitter.finish(care))
    }

    /// The same for data that has all the members of the query's classes already. They must come from
    /// the program for [`Query::of_members`], and no axiom may have been weakened for that.
    pub fn rewrite_over_members(&mut self, query: &Query) -> Result<Rewriting, Stop> {
        self.rewrite_to(query, |emitter, care| Ok(emitter.finish_as_stored(care)))
    }

    fn rewrite_to(
        &mut self,
        query: &Query,
        finish: impl Fn(Emitter<'_>, &Care) -> Result<Rewriting, Halt>,
    ) -> Result<Rewriting, Stop> {
        let mut rewriting = self.attempt(|ontology, reasoner, care, names| {
            finish(start(query, ontology, reasoner, care, names)?, care)
        })?;
        // A restriction knows only the terms of the data, and none that is computed.
        if !rewriting.needs.operations.is_empty() {
            let is_kept = |atom: &Atom| {
                query.results.restrictions.iter().all(|it| it.predicate != atom.predicate())
            };
            rewriting.program.rules.iter_mut().for_each(|rule| rule.body.retain(is_kept));
        }
        Ok(rewriting)
    }

    /// Whether the query could have further rows under `DISTINCT`, through implied individuals.
    pub fn needs_distinct(&mut self, query: &Query) -> Result<bool, Stop> {
        let Self { ontology, thresholds, derived, care, resources } = self;
        if query.as_set.is_empty() || ontology.tbox.existentials.is_empty() {
            return Ok(false);
        }
        let work = |reasoner: &mut Reasoner| {
            let mut expander =
                Expander::new(ontology, reasoner, (Names::Represented, care), &query.rows);
            let mut branches = query.as_set.iter().flat_map(|it| &it.branches);
            branches.try_fold(false, |found, branch| Ok(found || expander.can_fold(branch)?))
        };
        Ok(derived.attempt(&ontology.tbox, *thresholds, resources, work)?.0)
    }

    /// The program of a check, unless it can find nothing.
    pub fn check(&mut self, check: Check) -> Result<Option<Rewriting>, Stop> {
        self.check_in(check, Pairs::OfTheLeast)
    }

    /// The same in a form that only gains rows as the data grows, from which [`Rewriting::gained_by`] can start.
    pub fn monotone_check(&mut self, check: Check) -> Result<Option<Rewriting>, Stop> {
        self.check_in(check, Pairs::All)
    }

    fn check_in(&mut self, check: Check, pairs: Pairs) -> Result<Option<Rewriting>, Stop> {
        let rewriting = self.attempt(|ontology, reasoner, care, names| {
            let unused = ontology.unused().iter().map(|it| it.axiom.clone()).unique().collect();
            let needs = Needs { unused, names, ..Needs::default() };
            let mut emitter = Emitter::new(reasoner, ontology, Vec::new(), needs);
            emitter.is_closure = check == Check::Closure;
            check.emit(&mut emitter, &ontology.tbox.constraints, ontology.semantics(), pairs);
            emitter.finish(care)
        })?;
        Ok(Some(rewriting).filter(|it| !it.program.rules.is_empty()))
    }

    /// The axioms that the limits weaken when all the classes, properties and constraints are asked for.
    /// A query for some of them takes no more work.
    pub fn weakened(&mut self) -> Result<Vec<Unused>, Stop> {
        let Ontology { tbox, vocabulary, .. } = self.ontology;
        let demand_all = |reasoner: &mut Reasoner| {
            let named = vocabulary.entities().map(|it| reasoner.tbox.symbol(&it)).collect_vec();
            let constrained = tbox.constraints.iter().flat_map(|it| it.body.symbols());
            reasoner.demand_with_all_premises(named.into_iter().chain(constrained).collect())
        };
        let ((), weakened) =
            self.derived.attempt(tbox, self.thresholds, &self.resources, demand_all)?;
        Ok(weakened.iter().flat_map(Weakened::unused).sorted().collect())
    }

    /// Runs one rewriting, and marks it if the limits weakened an axiom. It is run again to read names if it turns
    /// out to have a user's rule that needs those.
    fn attempt(
        &mut self,
        run: impl Fn(&Ontology, &mut Reasoner, &Care, Names) -> Result<Rewriting, Halt>,
    ) -> Result<Rewriting, Stop> {
        let Self { ontology, thresholds, derived, care, resources } = self;
        let work =
            |reasoner: &mut Reasoner| match run(ontology, reasoner, care, Names::Represented)? {
                it if it.needs.names == Names::Compared && care.has_synonyms => {
                    run(ontology, reasoner, care, Names::Read)
                }
                rewriting => Ok(rewriting),
            };
        let (mut rewriting, weakened) =
            derived.attempt(&ontology.tbox, *thresholds, resources, work)?;
        rewriting.needs.decidable &= rewriting.gaps.is_empty();
        rewriting.gaps.extend(weakened.iter().map(|it| it.reason.to_owned()));
        rewriting.weakened = weakened.iter().flat_map(Weakened::unused).sorted().collect();
        let needs = &mut rewriting.needs;
        let unused = rewriting.weakened.iter().map(|it| &it.axiom).chain(&needs.unused);
        needs.unused = unused.unique().cloned().collect();
        needs.is_weakened = !weakened.is_empty();
        needs.decidable &= needs.may_be_open();
        Ok(rewriting)
    }
}

/// An emitter with the query's own rules. It treats `names` so, unless the query compares them.
pub(crate) fn start<'a>(
    query: &Query,
    ontology: &'a Ontology,
    reasoner: &'a mut Reasoner,
    care: &Care,
    names: Names,
) -> Result<Emitter<'a>, Halt> {
    let names = match (query.compares_names(), care.has_synonyms) {
        (false, _) => names,
        (true, false) => Names::Compared,
        (true, true) => Names::Read,
    };
    let mut expander = Expander::new(ontology, reasoner, (names, care), &query.rows);
    query.definitions.iter().try_for_each(|definition| expander.define(definition))?;
    let Expander {
        rules,
        expanded,
        facts,
        mut gaps,
        symbols,
        superclasses,
        refutes,
        ignores_subclasses,
        ..
    } = expander;
    gaps.extend(query.gap.filter(|_| !reasoner.tbox.existentials.is_empty()).map(String::from));
    // The hierarchy is no matter of the data, so nothing there can show that it is complete.
    let decidable =
        superclasses.is_empty() || ontology.risks(&superclasses, &reasoner.tbox).unused.is_empty();
    let needs = Needs {
        names,
        refutes,
        decidable,
        ignores_subclasses,
        ..ontology.risks(&[symbols, superclasses].concat(), &reasoner.tbox)
    };
    let mut emitter = Emitter::new(reasoner, ontology, query.individuals(), needs);
    (emitter.inputs, emitter.facts, emitter.gaps) = (expanded.inputs, facts, gaps);
    emitter.inputs.extend(query.results.restrictions.iter().map(|it| it.predicate));
    query.quads.iter().for_each(|(name, of)| _ = emitter.computed(name, Rows::Quads(of.clone())));
    emitter.outputs = query.results.outputs().iter().map(|it| it.name).collect();
    rules.into_iter().for_each(|(name, query)| emitter.add_query(name, query, "the query".into()));
    query.rows.iter().for_each(|row| emitter.add_row(row.clone()));
    Ok(emitter)
}

impl Ontology {
    /// The needs that name the axioms which could add to the matches of `symbols`.
    pub(crate) fn risks(&self, symbols: &[Symbol], tbox: &TBox) -> Needs {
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
