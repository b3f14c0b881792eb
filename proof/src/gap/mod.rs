//! Decides the rows that Datalog leaves open, and whether there is a model at all.
//!
//! It goes in rounds. In each, the chase makes one choice for each disjunction. If that ends with no contradiction
//! and the [check](crate::model) agrees, it has a finite model, which refutes each row that it lacks. Whatever led
//! to a contradiction or to an open row is kept as [ground clauses](ground). clingo then finds the rows that those
//! make certain, and the choices for the next round. So only the facts that bear on a row reach clingo.

mod ground;
mod groups;
mod round;
mod rows;

use std::{collections::BTreeSet, sync::Arc};

use itertools::Itertools;
use owlplan_rewriting::logic::{Asked, clauses_of_question};
use owlplan_system::resources::{Resources, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::rows::Rows;
use self::{
    ground::{Atom, Ground},
    groups::Groups,
    rows::Table,
};
use crate::{
    Meaning,
    chase::{Chase, Fact, Halt, Mark, Reason, StepId, Symbol},
    model::Model,
};

/// The facts and matches that all the rounds may take, and the further ones for each triple.
const WORK: u64 = 10_000_000;
const WORK_FOR_A_TRIPLE: u64 = 60;
const ROUNDS: usize = 2000;
/// With more steps than this, those of earlier rounds are dropped, and can no longer be explained.
const KEPT_STEPS: usize = 1_500_000;

/// Some data, and what is asked of it. Terms are in N-Triples syntax.
pub struct Gap<'a> {
    /// The data.
    pub triples: &'a [[Arc<str>; 3]],
    /// The questions, whose answers are rows.
    pub asked: &'a [Asked],
    /// What is known of the rows of each output.
    pub outputs: Vec<Rows>,
    /// Whether consistency is to be decided, even once the rows are.
    pub needs_model: bool,
}

/// What has been decided.
#[derive(Debug, Default)]
pub struct Solution {
    /// Whether there is a model, if that is known.
    pub is_consistent: Option<bool>,
    /// For each output, the rows that have turned out to be certain, and those that are still open.
    pub outputs: Vec<Rows>,
    /// What the contradiction follows from, or else the first of those certain rows.
    pub support: Support,
}

/// Statements from which something follows, unless they have been forgotten. They may be more than it needs.
#[derive(Debug, Default)]
pub struct Support {
    /// The numbers of axioms. The first is one that is violated.
    pub axioms: Vec<u32>,
    /// The numbers of triples.
    pub triples: Vec<usize>,
}

/// Decides as much as its count of work and the resources allow. It fails only if it is cancelled.
pub fn solve(gap: Gap<'_>, meaning: &Meaning<'_>, resources: &Resources) -> Result<Solution, Stop> {
    let questions =
        clauses_of_question(&gap.asked.iter().map(|it| it.question.clone()).collect_vec());
    let mut chase =
        Chase::new(meaning.ontology.clauses().iter().chain(&questions), *meaning, resources)?;
    chase.budget = WORK + WORK_FOR_A_TRIPLE * gap.triples.len() as u64;
    let table = Table::new(gap.asked, gap.outputs, &mut chase);
    let (ground, groups, guide, chosen, costs, solution) = Default::default();
    let mut solver = Solver {
        chase,
        table,
        ground,
        groups,
        guide,
        chosen,
        costs,
        has_stalled: false,
        solution,
        triples: gap.triples,
        meaning: *meaning,
        resources,
    };
    match solver.run(gap.needs_model) {
        Err(Halt::Stopped(stop @ Stop::Cancelled)) => Err(stop),
        _ => Ok(Solution { outputs: solver.table.into_rows(&solver.chase), ..solver.solution }),
    }
}

struct Solver<'s> {
    triples: &'s [[Arc<str>; 3]],
    meaning: Meaning<'s>,
    resources: &'s Resources,
    chase: Chase<'s>,
    table: Table<'s>,
    ground: Ground,
    groups: Groups,
    /// What holds in clingo's last answer set.
    guide: FxHashSet<Atom>,
    /// The cases that the last round chose.
    chosen: FxHashSet<Fact>,
    /// For each predicate, how much came of its last case.
    costs: FxHashMap<Symbol, usize>,
    /// Whether the last round learnt nothing. The next then follows clingo in every choice.
    has_stalled: bool,
    solution: Solution,
}

impl Solver<'_> {
    fn run(&mut self, needs_model: bool) -> Result<(), Halt> {
        let axioms = self.meaning.ontology.sentences().map(|(number, _)| Some(number));
        axioms.chain([None]).try_for_each(|axiom| self.chase.enable(axiom))?;
        (0..).zip(self.triples).for_each(|(number, triple)| {
            self.chase.state(triple.each_ref().map(|it| &**it), number)
        });
        self.chase.propagate(|it| !it.clashes.is_empty())?;
        if let Some(&clash) = self.chase.clashes.first() {
            self.contradict(&[clash]);
            return Ok(());
        }
        let (start, steps) = (self.chase.mark(), self.chase.steps.len());
        for _ in 0..ROUNDS {
            let before = self.progress();
            if self.round()? {
                self.refute()?;
            }
            self.learn_rows()?;
            let is_done = |it: &Self| {
                it.table.is_decided() && (!needs_model || it.solution.is_consistent.is_some())
            };
            if is_done(self) || !self.consult()? || is_done(self) {
                break;
            }
            let has_stalled = self.progress() == before;
            if std::mem::replace(&mut self.has_stalled, has_stalled) && has_stalled {
                break;
            }
            self.rewind(start, steps);
        }
        Ok(())
    }

    /// Counts that change unless the next round would be the same as the last.
    fn progress(&self) -> [usize; 3] {
        [self.ground.learnt, self.table.decided, self.chase.unshared.len()]
    }

    fn rewind(&mut self, start: Mark, steps: usize) {
        self.chase.undo(start);
        if self.chase.steps.len() - steps > KEPT_STEPS {
            self.chase.steps.truncate(steps);
            self.ground.forget_steps();
        }
    }

    /// Refutes the rows that the chase lacks, if it is a model.
    fn refute(&mut self) -> Result<(), Halt> {
        if self.solution.is_consistent.is_some()
            && !self.table.lacks_an_open_row(&mut self.chase)?
        {
            return Ok(());
        }
        let (interpretation, names) = self.chase.interpretation();
        let model = Model::new(interpretation, self.meaning, self.chase.budget);
        if model.is_model(self.triples)? {
            self.solution.is_consistent = Some(true);
            self.chase.budget = model.budget.get();
            self.table.keep_those_of(&model, &names, &mut self.chase.budget)?;
        }
        self.chase.budget = self.chase.budget.min(model.budget.get());
        Ok(())
    }

    /// Keeps what led to each open row.
    fn learn_rows(&mut self) -> Result<(), Halt> {
        for (row, steps) in self.table.open_rows(&mut self.chase)? {
            self.ground.learn_row(&mut self.chase, row, &steps);
        }
        Ok(())
    }

    /// Has clingo solve the ground clauses. Tells whether they have an answer set.
    fn consult(&mut self) -> Result<bool, Halt> {
        self.ground.prune(&self.chase.unshared, |row| self.table.is_open(row));
        let verdict = self.groups.solve(&self.ground, &mut self.chase.budget, self.resources)?;
        let verdict = match verdict {
            Ok(verdict) => verdict,
            Err(clauses) => {
                self.contradict(&self.ground.steps_of(&clauses));
                return Ok(false);
            }
        };
        if self.solution.support.axioms.is_empty() && !verdict.certain.is_empty() {
            self.solution.support = self.support(&self.ground.steps_of(&verdict.grounds));
        }
        verdict.certain.into_iter().for_each(|row| self.table.prove(row));
        self.chase.unshared.extend(verdict.unshared);
        self.guide = verdict.holding;
        Ok(true)
    }

    fn contradict(&mut self, steps: &[StepId]) {
        (self.solution.is_consistent, self.solution.support) = (Some(false), self.support(steps));
    }

    fn support(&mut self, steps: &[StepId]) -> Support {
        // Steps are settled from the last on, so the axiom of a contradiction comes first.
        let steps = steps
            .iter()
            .copied()
            .sorted_by_key(|&it| self.chase.fact(it) == Fact::FALSE)
            .collect_vec();
        let (mut axioms, mut triples) = (Vec::new(), BTreeSet::new());
        for step in self.chase.settle(&steps, &mut FxHashSet::default()) {
            match self.chase.steps[step as usize].reason {
                Reason::Clause(axiom) | Reason::Transitive(axiom) => axioms.extend(axiom),
                Reason::Triple(number) => drop(triples.insert(number as usize)),
                _ => {}
            }
        }
        Support {
            axioms: axioms.into_iter().unique().collect(),
            triples: triples.into_iter().collect(),
        }
    }
}
