//! Chooses among equivalent programs by their cost: a steepest descent over the variants that
//! the passes offer, from the program with and without magic sets.

use std::hash::BuildHasher;

use owlplan_system::resources::Resources;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::{
    CostModel, Database, Dependencies, Pass, Passes, Program, Target,
    passes::{implied, magic, project, prune, semijoin, subsume, unfold, widen},
};

/// How many rules one descent may cost in all. Counting rules and not time keeps the output
/// reproducible.
const BUDGET: usize = 150_000;
/// A larger program would use the budget up within its first step.
const MAX_RULES: usize = 1500;
/// A step must save this share of the cost, since smaller differences are noise in the estimates.
const MIN_GAIN: f64 = 0.01;
/// A simplified program is kept if it costs at most this many times what it did before, since fewer
/// rules leave more of the budget for later steps.
const SIMPLER_MAY_COST: f64 = 1.2;
/// Widening has this part of the budget, after the other passes have had all of it.
const WIDENING_BUDGET: usize = BUDGET / 10;
/// Ordering a body of `n` atoms takes about as long as costing `n³` over this many short rules.
const ORDERINGS_IN_A_RULE: usize = 16;

/// Natively, a program that is expected to take fewer nanoseconds than this is left as it is, since
/// each further step of the search would take longer than all of it.
const NEGLIGIBLE: f64 = 500_000.0;
/// Natively, a descent may also cost at most one rule for each this many nanoseconds that its
/// program is expected to take. So searching takes about as long as a few runs of the program.
const NANOSECONDS_FOR_A_RULE: f64 = 1000.0;

/// Hears of the program after each pass. A pass may run more than once.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(Pass, &Program);

pub(crate) struct Search<'a> {
    pub database: &'a Database,
    pub target: Target,
    pub passes: Passes,
    pub resources: &'a Resources,
}

struct Costed {
    program: Program,
    model: CostModel,
    cost: f64,
}

/// What one descent has left, and has learnt.
struct Descent {
    budget: usize,
    /// The changes that made the program costlier. Later steps offer most of them again.
    losses: FxHashSet<u64>,
}

/// How much of a program is recursive.
#[derive(Clone, Copy)]
struct Recursion {
    predicates: usize,
    /// The atoms in the bodies of those predicates' rules.
    atoms: usize,
}

impl Recursion {
    fn of(program: &Program) -> Self {
        let dependencies = Dependencies::of(&program.rules);
        let is_recursive = |predicate| dependencies.is_recursive(predicate);
        let rules = program.rules.iter().filter(|rule| is_recursive(rule.head.predicate()));
        Self {
            predicates: program.derived().into_iter().filter(|&it| is_recursive(it)).count(),
            atoms: rules.map(|rule| rule.body.len()).sum(),
        }
    }

    fn exceeds(self, other: Self) -> bool {
        self.predicates > other.predicates || self.atoms > other.atoms
    }
}

/// The sum of the rules' hashes. Its difference between two programs stands for the change.
fn digest(program: &Program) -> u64 {
    let hashes = program.rules.iter().map(|rule| FxBuildHasher.hash_one((&rule.head, &rule.body)));
    hashes.fold(0, |sum, hash| sum.wrapping_add(hash.wrapping_mul(hash >> 32 | 1)))
}

impl Search<'_> {
    pub fn run(&self, program: Program, observe: Observer<'_>) -> Program {
        let (start, best) = self.cheapest(program);
        observe(Pass::Magic, &start);
        for pass in [Pass::Project, Pass::Semijoin, Pass::Widen] {
            observe(pass, &best);
        }
        best
    }

    /// Where the best descent started, and where it ended.
    fn cheapest(&self, program: Program) -> (Program, Program) {
        let magic = if self.database.is_wary { magic::run_warily } else { magic::run };
        let magic =
            self.passes.contains(Pass::Magic).then(|| magic(&program, self.database)).flatten();
        let mut starts = Vec::from_iter(magic.map(|program| self.simplify(program)));
        if starts.is_empty() && program.rules.len() > MAX_RULES {
            return (program.clone(), program);
        }
        starts.push(program);
        let mut best: Option<(Costed, Program)> = None;
        for start in starts {
            let to_beat = best.as_ref().map_or(f64::INFINITY, |(best, _)| best.cost);
            if self.is_negligible(to_beat) {
                break;
            }
            // Of equals, the program without magic sets is kept.
            let end = self.descend(start.clone(), to_beat);
            if best.is_none() || end.cost <= to_beat && end.cost.is_finite() {
                best = Some((end, start));
            }
        }
        let (best, start) = best.expect("there is a start");
        (start, best.program)
    }

    fn cost(&self, program: Program) -> Costed {
        let model = CostModel::new(&program, self.database, self.target);
        let (_, cost) = model.cheap_orders(&program, self.resources);
        Costed { program, model, cost }
    }

    fn is_negligible(&self, cost: f64) -> bool {
        self.target == Target::Native && cost < NEGLIGIBLE
    }

    /// `to_beat` is the cost of the best program of an earlier descent.
    fn descend(&self, start: Program, to_beat: f64) -> Costed {
        let mut best = self.cost(start);
        let mut descent = Descent { budget: BUDGET, losses: FxHashSet::default() };
        let on = |pass| self.passes.contains(pass);
        while best.program.rules.len() <= MAX_RULES
            && !self.is_negligible(best.cost)
            && !self.resources.has_stopped()
        {
            if self.target == Target::Native {
                let most = best.cost.min(to_beat) / NANOSECONDS_FOR_A_RULE;
                descent.budget = descent.budget.min(most as usize);
            }
            let (program, estimates) = (&best.program, &best.model.estimates);
            let variants = (on(Pass::Project)
                .then(|| project::variants(program, estimates))
                .into_iter()
                .flatten())
            .chain(
                on(Pass::Semijoin)
                    .then(|| semijoin::variants(program, estimates))
                    .into_iter()
                    .flatten(),
            )
            .chain(on(Pass::Unfold).then(|| unfold::variants(program)).into_iter().flatten());
            let Some(next) = self.improvement(&best, variants, &mut descent) else { break };
            // Simplifying may undo the step, and the descent must not go round in circles.
            let simpler = self.cost(self.simplify(next.program.clone()));
            let is_a_gain = simpler.cost < (1.0 - MIN_GAIN) * best.cost;
            best = if is_a_gain && simpler.cost < SIMPLER_MAY_COST * next.cost {
                simpler
            } else {
                next
            };
        }
        // Widening comes last, since its constant would only get in the way of the others.
        descent.budget = WIDENING_BUDGET;
        while on(Pass::Widen)
            && let Some(next) =
                self.improvement(&best, widen::variants(&best.program), &mut descent)
        {
            best = next;
        }
        best
    }

    /// The cheapest of the variants that the budget reaches, if it is worth having.
    fn improvement(
        &self,
        best: &Costed,
        variants: impl Iterator<Item = Program>,
        descent: &mut Descent,
    ) -> Option<Costed> {
        // The size of a recursion is only a guess, so a wary search neither copies nor lengthens one.
        let most = self.database.is_wary.then(|| Recursion::of(&best.program));
        let (before, mut cheapest) = (digest(&best.program), None::<Costed>);
        for variant in variants.take_while(|_| !self.resources.has_stopped()) {
            let change = digest(&variant).wrapping_sub(before);
            if descent.losses.contains(&change) {
                continue;
            }
            let variant = prune::run(variant);
            if most.is_some_and(|most| Recursion::of(&variant).exceeds(most)) {
                continue;
            }
            let bodies = variant.rules.iter().map(|rule| rule.body.len());
            let work: usize = bodies.map(|atoms| 1 + atoms.pow(3) / ORDERINGS_IN_A_RULE).sum();
            descent.budget = descent.budget.saturating_sub(work);
            if descent.budget == 0 {
                break;
            }
            let next = self.cost(variant);
            descent.losses.extend((next.cost >= best.cost).then_some(change));
            if cheapest.as_ref().is_none_or(|it| next.cost < it.cost) {
                cheapest = Some(next);
            }
        }
        cheapest.filter(|next| next.cost < (1.0 - MIN_GAIN) * best.cost)
    }

    fn simplify(&self, mut program: Program) -> Program {
        type Run = fn(Program) -> Program;
        let steps: [(_, Run); 3] = [
            (Pass::Implied, implied::run),
            (Pass::Subsume, subsume::run),
            (Pass::Unfold, unfold::trivial),
        ];
        for (pass, run) in steps {
            if self.passes.contains(pass) && program.rules.len() <= MAX_RULES {
                program = prune::run(run(program));
            }
        }
        program
    }
}
