//! owlplan's own engine. It evaluates a plan as written: each body in the planned order, with the
//! plan's indices and no others. `docs/native.md` says how.

mod aggregate;
mod compile;
mod fixpoint;
mod flatten;
mod intersect;
mod join;
mod numbers;
mod relation;
mod round;
mod sink;

use std::{
    cell::RefCell,
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Index, Predicate, Rule};
use owlplan_store::{Allowance, Budget, Id, Space, Terms};
use owlplan_system::monitor::Monitor;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::{
    compile::Compiler,
    flatten::flatten,
    numbers::Numbers,
    relation::{Age, Order, Relation},
    round::Setting,
    sink::{Least, Room},
};
use crate::{AliasUse, Database, Engine, Error, Evaluation, Limits, Plan, RuleTrace, Trace};

/// A thread sorts this many ids at a time, which stay in the processor's cache.
const MAX_BUFFER_IDS: usize = 1 << 19;
const MIN_BUFFER_IDS: usize = 1 << 10;
/// The threads' buffers take at most one part in this many of the memory.
const BUFFER_PARTS: usize = 16;

type Predicates = IndexSet<Predicate, FxBuildHasher>;

/// The native engine, on a database.
pub struct Native {
    /// The facts.
    pub database: Database,
    /// What each evaluation may use.
    pub limits: Limits,
}

impl Engine for Native {
    fn prepare(&self, plans: &[&Plan], monitor: &dyn Monitor) -> Result<(), Error> {
        Ok(self.database.build_indices(plans, monitor)?)
    }

    fn timeout(&self) -> Option<Duration> {
        self.limits.timeout
    }

    fn evaluate(&self, plan: &Plan) -> Result<Evaluation, Error> {
        self.evaluate_within(plan, &Budget::new(self.limits.memory, self.limits.timeout))
    }

    fn evaluate_within(&self, plan: &Plan, budget: &Budget) -> Result<Evaluation, Error> {
        let allowance = budget.allowance();
        let atoms = plan.rules.iter().flat_map(Rule::atoms).map(Atom::predicate);
        let predicates: Predicates = atoms.chain(plan.outputs.iter().copied()).collect();
        let constants = self.database.constants(plan)?;
        let computes = plan.rules.iter().any(|rule| !rule.is_plain());
        let compiler = Compiler {
            predicates: &predicates,
            schema: &plan.schema,
            constants: &constants,
            computes,
            unplanned: RefCell::default(),
        };
        let compile = |(number, (rule, uses)): (usize, (&Rule, &Vec<_>))| match rule.is_plain() {
            true => Ok(compiler.rule(number, rule, Some(uses))),
            false => flatten(rule).map(|flat| compiler.rule(number, &flat, None)),
        };
        let rules: Vec<_> =
            plan.rules.iter().zip(&plan.uses).enumerate().map(compile).try_collect()?;
        let schema = &plan.schema | &compiler.unplanned.into_inner();
        let mut relations: Vec<_> =
            predicates.iter().map(|&it| self.open(plan, &schema, it, &allowance)).try_collect()?;
        let facts = relations.iter().map(Relation::len).sum();

        let buffer_bytes = self.limits.memory.bytes() / BUFFER_PARTS / rayon::current_num_threads();
        let buffer_ids = (buffer_bytes / size_of::<Id>()).clamp(MIN_BUFFER_IDS, MAX_BUFFER_IDS);
        let traces = rules
            .iter()
            .map(|rule| RuleTrace { rows: vec![0; rule.steps.len()], ..RuleTrace::default() });
        let setting = Setting {
            room: Room {
                space: Space::Memory(allowance.clone()),
                buffer_ids,
                ids: if computes { Id::MAX } else { constants.terms.end() },
            },
            numbers: if computes { Numbers::of(&constants.terms)? } else { Numbers::default() },
            budget: budget.clone(),
            least: least(plan, &constants.terms, buffer_ids)
                .filter(|_| self.database.use_of(plan.aliases) != AliasUse::Expanded)
                .map(|(output, least)| (number(&predicates, output), least)),
            traces: Mutex::new(traces.collect()),
            visited: 0.into(),
        };

        let definitions = rules.iter().into_group_map_by(|rule| predicates[rule.head_relation]);
        let dependencies = Dependencies::of(&plan.rules);
        let read_later = read_outside_their_cycle(&plan.rules, &dependencies);
        // An output that no rule reads is left as it was derived, since its reader merges tables anyway.
        let mut unmerged = FxHashMap::default();
        let is_left = |it: &Predicate| {
            !plan.is_analysed && !read_later.contains(it) && !dependencies.is_recursive(*it)
        };
        for component in dependencies.components() {
            let own = component.iter().filter_map(|predicate| definitions.get(predicate)).flatten();
            let own = own.copied().collect_vec();
            if !own.is_empty() {
                setting.check_time()?;
                if is_left(&component[0]) {
                    let derived = fixpoint::first_round(&own, &relations, &setting)?.into_iter();
                    unmerged.insert(component[0], derived.map(|(_, table)| table).collect_vec());
                } else {
                    fixpoint::derive(&own, &mut relations, &setting)?;
                }
            }
            for &predicate in component.iter().filter(|predicate| read_later.contains(predicate)) {
                relations[number(&predicates, predicate)].consolidate(&setting.room.space)?;
            }
        }

        let tables = |&output: &Predicate| {
            let tables = relations[number(&predicates, output)].tables(0, Age::All);
            let tables = tables.chain(unmerged.get(&output).into_iter().flatten());
            self.database.output(plan, output, tables.cloned().collect())
        };
        let Setting { numbers, traces, visited, .. } = setting;
        let trace = trace(plan, &predicates, &relations, traces, &allowance);
        let mut evaluation = Evaluation {
            terms: constants.terms,
            outputs: plan.outputs.iter().map(tables).try_collect()?,
            facts: Some(facts),
            trace: Some(Trace { visited: visited.into_inner(), ..trace }),
            ..Evaluation::default()
        };
        numbers.finish(&mut evaluation, &plan.outputs).map(|()| evaluation)
    }
}

impl Native {
    /// A predicate's stored rows, in its own order and in those of the plan's indices.
    fn open(
        &self,
        plan: &Plan,
        schema: &BTreeSet<Index>,
        predicate: Predicate,
        allowance: &Allowance,
    ) -> Result<Relation, Error> {
        let indices = (0..predicate.arity.max(1)).map(|argument| Index { predicate, argument });
        let wanted = indices.filter(|index| index.argument == 0 || schema.contains(index));
        let order = |index: Index| {
            let tables = self.database.input(plan, index)?.into_iter();
            Ok(Order::new(
                index.argument,
                tables.map(|table| table.unpackable(allowance)).collect(),
            ))
        };
        wanted.map(order).try_collect().map(Relation)
    }
}

fn number(predicates: &Predicates, predicate: Predicate) -> usize {
    predicates.get_index_of(&predicate).expect("every predicate is listed")
}

fn read_outside_their_cycle(rules: &[Rule], dependencies: &Dependencies) -> FxHashSet<Predicate> {
    let read = rules.iter().flat_map(|rule| {
        let premises = rule.premises().map(Atom::predicate);
        premises.filter(|&premise| !dependencies.on_one_cycle(rule.head.predicate(), premise))
    });
    read.collect()
}

/// The output of which only a few rows are wanted, if ids tell which rows are the first.
fn least(plan: &Plan, terms: &Terms, buffer_ids: usize) -> Option<(Predicate, Least)> {
    let (&[output], Some(rows)) = (&plan.outputs[..], plan.limit) else { return None };
    let fits = rows.saturating_mul(2 * output.arity) <= buffer_ids;
    let least = Least { rows: rows.max(1), bound: Id::MAX.into() };
    let is_read = plan.rules.iter().flat_map(Rule::premises).any(|it| it.predicate() == output);
    (fits && !is_read && output.arity > 0 && terms.parts().len() <= 1).then_some((output, least))
}

fn trace(
    plan: &Plan,
    predicates: &Predicates,
    relations: &[Relation],
    traces: Mutex<Vec<RuleTrace>>,
    allowance: &Allowance,
) -> Trace {
    let orders = predicates.iter().zip(relations).flat_map(|(&predicate, relation)| {
        relation.0.iter().map(move |order| (Index { predicate, argument: order.argument }, order))
    });
    let indices = orders.filter_map(|(index, order)| match index.argument {
        0 => plan.schema.contains(&index).then_some((index, 0)),
        _ => Some((index, order.tables(Age::All).map(|table| table.bytes() as u64).sum())),
    });
    let sizes = predicates.iter().copied().zip(relations.iter().map(Relation::len));
    Trace {
        rules: traces.into_inner().unwrap_or_else(PoisonError::into_inner),
        sizes: sizes.filter(|_| plan.is_analysed).collect(),
        indices: indices.collect(),
        peak_bytes: allowance.peak() as u64,
        ..Trace::default()
    }
}
