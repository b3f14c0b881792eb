//! The order of the passes.

use std::time::Duration;

use owlplan_system::resources::Resources;

use crate::{
    Database, Pass, Passes, Program, Target,
    passes::{fold, implied, magic, prune, scan, split, subsume, unfold},
    search::{Observer, Search},
};

/// Keeps the rules that the answers need, and inlines the helper predicates that gain nothing by
/// being stored.
pub fn tidy(mut program: Program) -> Program {
    program.dedup();
    unfold::trivial(prune::run(program))
}

/// The paper's treatment of a program with a goal: magic sets, if it has constants.
pub fn specialise(program: Program, database: &Database) -> Program {
    let program = prune::run(name_variables(program));
    magic::run(&program, database).unwrap_or(program)
}

/// The cheapest program on `target` that `passes` find with the same `answer` atoms on every database.
pub fn optimise(
    program: Program,
    database: &Database,
    target: Target,
    passes: Passes,
    observe: Observer<'_>,
) -> Program {
    let resources = &Resources::default();
    Simplified::of(program, passes, resources, observe)
        .cheapest(database, target, None, resources, observe)
}

/// The first half of [`optimise`]: a program after the passes that always help, and so need no
/// statistics. No later pass makes it read another stored predicate.
#[derive(Clone)]
pub struct Simplified {
    program: Program,
    passes: Passes,
}

impl Simplified {
    /// Runs those of `passes` that always help, until `resources` stops.
    pub fn of(
        program: Program,
        passes: Passes,
        resources: &Resources,
        observe: Observer<'_>,
    ) -> Self {
        let mut apply = |pass, run: &dyn Fn(Program) -> Program, program| {
            let is_run = passes.contains(pass) && !resources.has_stopped();
            let program = if is_run { prune::run(run(program)) } else { program };
            observe(pass, &program);
            program
        };
        let mut program = split::run(prune::run(name_variables(program)));
        program = apply(Pass::Fold, &fold::run, program);
        program = apply(Pass::Implied, &implied::run, program);
        program = apply(Pass::Unfold, &unfold::hierarchies, program);
        program = apply(Pass::Implied, &implied::run, program);
        program = apply(Pass::Subsume, &subsume::run, program);
        program = apply(Pass::Unfold, &unfold::trivial, program);
        Self { program, passes }
    }

    /// The program so far.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The same program, on which `pass` will not be tried.
    pub fn without(self, pass: Pass) -> Self {
        Self { passes: self.passes.without(pass), ..self }
    }

    /// Runs the passes that choose by cost. After `time`, the best program so far is taken. If `resources`
    /// stops, the result is equivalent and no more.
    pub fn cheapest(
        self,
        database: &Database,
        target: Target,
        time: Option<Duration>,
        resources: &Resources,
        observe: Observer<'_>,
    ) -> Program {
        let passes = match target {
            Target::Idlv if self.program.operands.is_empty() => self.passes,
            // These two only work around I-DLV.
            _ => self.passes.without(Pass::Widen).without(Pass::Scan),
        };
        let search = &resources.part(time);
        let search = Search { database, target, passes, resources: search };
        let mut program = split::merge(search.run(self.program, observe));
        if passes.contains(Pass::Scan) {
            program = scan::run(program, database, resources);
        }
        observe(Pass::Scan, &program);
        program
    }
}

/// Passes repeat variables, so each `_` needs a name.
fn name_variables(mut program: Program) -> Program {
    for rule in &mut program.rules {
        let mut fresh = rule.fresh_variables();
        rule.map_terms(|term| match term.variable() {
            Some(name) if name.starts_with('_') => fresh.next().expect("variables do not run out"),
            _ => term,
        });
    }
    program
}
