//! One evaluation of a plan: it compiles the rules, and derives one component of them after the other.

use std::{cell::RefCell, sync::Mutex};

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Index, Operator, Predicate, Rule};
use owlplan_store::{Account, Id, Table, Terms};
use owlplan_system::{locked, resources::Resources};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{
    compile::Compiler,
    environment::Environment,
    fixpoint,
    flatten::flatten,
    numbers::Numbers,
    open::Opener,
    operator::Operating,
    relation::{Age, Relation},
    sink::{Buffers, Least},
    steps::Compiled,
};
use crate::{
    AliasUse, Calculator, Constants, Database, Error, Evaluation, Plan, RelationKey, RuleTrace,
    Trace,
};

/// A thread sorts this many ids at a time, which stay in the processor's cache.
const MAX_BUFFER_IDS: usize = 1 << 19;
const MIN_BUFFER_IDS: usize = 1 << 10;
/// The threads' buffers take at most one part in this many of the memory.
const BUFFER_PARTS: usize = 16;

/// What an evaluation has derived, for [the next one](super::Native::resume) to go on from.
#[derive(Default)]
pub struct Model {
    relations: Vec<Relation>,
    /// The rules, with the representatives that their constants had.
    rules: Vec<Compiled>,
}

pub(super) struct Evaluator<'a> {
    plan: &'a Plan,
    database: &'a Database,
    constants: Constants,
    /// A predicate's place here is the number of its relation.
    predicates: IndexSet<Predicate, FxBuildHasher>,
    rules: Vec<Compiled>,
    relations: Vec<Relation>,
    environment: Environment,
    account: Account,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        plan: &'a Plan,
        database: &'a Database,
        resources: &Resources,
    ) -> Result<Self, Error> {
        let atoms = plan.rules.iter().flat_map(Rule::atoms).map(Atom::predicate);
        let predicates: IndexSet<_, _> = atoms.chain(plan.outputs.iter().copied()).collect();
        let (constants, account) = (database.constants(plan)?, resources.account());
        let (computes, operates) = (has_arithmetic(plan), plan.first_operation().is_some());
        let views = plan.inputs.keys().filter(|it| predicates.contains(*it));
        let (mut views, mut copies): (FxHashMap<_, _>, _) = (
            views.filter_map(|&it| Some((it, database.view(plan, it)?))).collect(),
            FxHashMap::default(),
        );
        for (&predicate, view) in &views {
            copies.extend(view.copy(database)?.map(|copy| (predicate, copy)));
        }
        views.retain(|predicate, _| !copies.contains_key(predicate));
        let compiler = Compiler {
            predicates: &predicates,
            plan,
            constants: &constants,
            views: views.keys().copied().collect(),
            computes,
            unplanned: RefCell::default(),
        };
        let compile = |(number, (rule, uses)): (usize, (&Rule, &Vec<_>))| match rule.is_plain() {
            true => Ok(compiler.rule(number, rule, Some(uses))),
            false if rule.operation().is_some() => Ok(compiler.operation(number, rule)),
            false => flatten(rule).map(|flat| compiler.rule(number, &flat, None)),
        };
        let rules: Vec<_> =
            plan.rules.iter().zip(&plan.uses).enumerate().map(compile).try_collect()?;
        let schema = &plan.schema | &compiler.unplanned.into_inner();
        let opener = Opener { plan, database, account: &account };
        let open = |(number, predicate)| match views.get(predicate) {
            Some(view) => opener.view(view, number, &rules),
            None => opener.relation(*predicate, &schema, copies.get(predicate).copied()),
        };
        let relations = predicates.iter().enumerate().map(open).try_collect()?;

        let buffer_bytes = resources.memory().bytes() / BUFFER_PARTS / rayon::current_num_threads();
        let buffer_ids = (buffer_bytes / size_of::<Id>()).clamp(MIN_BUFFER_IDS, MAX_BUFFER_IDS);
        let trace = |rule: &Compiled| RuleTrace {
            rows: vec![0; rule.steps.len()],
            is_partial: if plan.is_analysed {
                rule.skips_matches(plan.limit.is_some())
            } else {
                Vec::new()
            },
            ..<_>::default()
        };
        let environment = Environment {
            buffers: Buffers {
                space: database.spilling(&account),
                account: account.clone(),
                buffer_ids,
                ids: if computes || operates { Id::MAX } else { constants.terms.end() },
            },
            numbers: if computes { Numbers::of(&constants.terms)? } else { Numbers::default() },
            resources: resources.clone(),
            least: least(plan, &constants.terms, buffer_ids)
                .filter(|_| !operates && database.use_of(plan.aliases) != AliasUse::Expanded)
                .and_then(|(output, least)| Some((predicates.get_index_of(&output)?, least))),
            traces: Mutex::new(rules.iter().map(trace).collect()),
            visited: 0.into(),
            serial: 0.into(),
        };
        Ok(Self { plan, database, constants, predicates, rules, relations, environment, account })
    }

    /// Derives the outputs. With a `model`, it goes on from that, and leaves its own there. With a `calculator`
    /// for its operations, it also gives the values that those computed, if some input tells of terms.
    pub fn run(
        mut self,
        mut model: Option<&mut Model>,
        calculator: Option<&mut (dyn Calculator + '_)>,
    ) -> Result<(Evaluation, Vec<String>), Error> {
        let Self { plan, database, ref predicates, ref rules, ref environment, .. } = self;
        let mut operator =
            calculator.map(|calculator| Operating { plan, database, calculator, rounds: 0 });
        operator.iter_mut().try_for_each(|it| it.calculator.start(&self.constants.terms))?;
        let (relations, space) = (&mut self.relations, &environment.buffers.space);
        // No recursive rule reads a view.
        let compiler = Compiler {
            predicates,
            plan,
            constants: &self.constants,
            views: Vec::new(),
            computes: has_arithmetic(plan),
            unplanned: RefCell::default(),
        };
        let number =
            |it: &Predicate| predicates.get_index_of(it).expect("every predicate is listed");
        let facts = relations.iter().map(|it| it.rows(Age::All)).sum();
        let definitions = rules.iter().into_group_map_by(|rule| predicates[rule.head_relation]);
        let dependencies = Dependencies::of(&plan.rules);
        let read_later = read_outside_their_cycle(&plan.rules, &dependencies);
        let kept =
            if model.is_some() { monotone(&plan.rules, &dependencies) } else { <_>::default() };
        let earlier = model.as_deref_mut().map(std::mem::take).filter(|it| !it.rules.is_empty());
        // An output that no rule reads is left as it was derived, since its reader merges tables anyway.
        let mut unmerged = FxHashMap::<_, Vec<Table>>::default();
        for component in dependencies.components() {
            let own = component.iter().filter_map(|predicate| definitions.get(predicate)).flatten();
            let (own, first) = (own.copied().collect_vec(), component[0]);
            if !own.is_empty() {
                environment.check()?;
            }
            if let Some(earlier) = earlier.as_ref().filter(|_| kept.contains(&first)) {
                for it in component.iter().map(number) {
                    relations[it].inherit(&earlier.relations[it], database.aliases(), space)?;
                    if dependencies.is_recursive(first) {
                        relations[it].compare_with(&earlier.relations[it], space)?;
                    }
                }
                let has_changed =
                    |it: &Compiled| it.registers != earlier.rules[it.number].registers;
                let derived = fixpoint::resumed_round(&own, has_changed, relations, environment)?;
                let nothing = &mut |_: &[Relation]| Ok(Vec::new());
                fixpoint::derive(&own, derived, nothing, &compiler, relations, environment)?;
                for it in component.iter().map(number) {
                    relations[it].compare_with(&earlier.relations[it], space)?;
                }
            } else if !own.is_empty() {
                let (operations, joins): (Vec<_>, Vec<_>) =
                    own.iter().partition(|it| plan.rules[it.number].operation().is_some());
                operator.iter_mut().for_each(|it| it.rounds = 0);
                let mut operate = |age, relations: &[Relation]| match &mut operator {
                    Some(operator) => operator.run(&operations, age, relations, environment),
                    None => Ok(Vec::new()),
                };
                let mut derived = fixpoint::first_round(&joins, relations, environment)?;
                derived.extend(operate(Age::All, relations)?);
                let on_new_rows = &mut |relations: &[Relation]| operate(Age::New, relations);
                let is_needed = read_later.contains(&first) || kept.contains(&first);
                match plan.is_analysed || is_needed || dependencies.is_recursive(first) {
                    true => fixpoint::derive(
                        &own,
                        derived,
                        on_new_rows,
                        &compiler,
                        relations,
                        environment,
                    )?,
                    false => {
                        drop(unmerged.insert(first, derived.into_iter().map(|it| it.1).collect()))
                    }
                }
            }
            for predicate in component.iter().filter(|predicate| read_later.contains(predicate)) {
                relations[number(predicate)].consolidate(space)?;
            }
        }

        let tables = |output: &Predicate| {
            let age =
                if earlier.is_some() && kept.contains(output) { Age::Gained } else { Age::All };
            let tables = self.relations[number(output)].tables(0, age);
            let tables = tables.chain(unmerged.get(output).into_iter().flatten());
            database.output(plan, *output, tables.cloned().collect())
        };
        let mut evaluation = Evaluation {
            outputs: plan.outputs.iter().map(tables).try_collect()?,
            facts: Some(facts),
            trace: Some(self.trace()),
            terms: self.constants.terms,
            ..Evaluation::default()
        };
        environment.numbers.finish(&mut evaluation, &plan.outputs)?;
        let mut values = Vec::new();
        if let Some(operator) = operator {
            let tells_of_terms =
                |it| matches!(it, &RelationKey::Computed(_) | &RelationKey::Names(_));
            let computed = if plan.inputs.values().any(tells_of_terms) { &rules[..] } else { &[] };
            evaluation.outputs.push(operator.values(computed, &self.relations)?);
            evaluation.terms = operator.calculator.finish(&mut evaluation.outputs)?;
            let mut decoder = evaluation.terms.decoder();
            for table in evaluation.outputs.pop().unwrap_or_default() {
                table.scan_starting_with(None, |row| {
                    decoder.text(row[0]).map(|text| values.push(text.to_owned()))
                })?;
            }
        }
        if let Some(model) = model {
            let relations = self.relations.into_iter().zip(predicates);
            let relations = relations
                .map(|(it, of)| if kept.contains(of) { it } else { Relation::new(Vec::new()) });
            *model = Model { relations: relations.collect(), rules: self.rules };
        }
        Ok((evaluation, values))
    }

    fn trace(&self) -> Trace {
        let relations = self.predicates.iter().copied().zip(&self.relations);
        let orders = relations.clone().flat_map(|(predicate, relation)| {
            let orders =
                relation.orders.iter().filter(move |it| it.argument < predicate.arity.max(1));
            orders.map(move |it| (Index { predicate, argument: it.argument }, it))
        });
        let indices = orders.filter_map(|(index, order)| match index.argument {
            0 => self.plan.schema.contains(&index).then_some((index, 0)),
            _ => Some((index, order.tables(Age::All).map(|table| table.bytes() as u64).sum())),
        });
        let sizes =
            relations.filter(|_| self.plan.is_analysed).map(|(of, it)| (of, it.rows(Age::All)));
        Trace {
            rules: std::mem::take(&mut locked(&self.environment.traces)),
            sizes: sizes.collect(),
            indices: indices.collect(),
            peak_bytes: self.account.peak() as u64,
            visited: self.environment.visited.load(std::sync::atomic::Ordering::Relaxed),
        }
    }
}

fn has_arithmetic(plan: &Plan) -> bool {
    plan.rules.iter().any(|rule| !rule.is_plain() && rule.operation().is_none())
}

fn read_outside_their_cycle(rules: &[Rule], dependencies: &Dependencies) -> FxHashSet<Predicate> {
    let read = rules.iter().flat_map(|rule| {
        let premises = rule.premises().map(Atom::predicate);
        premises.filter(|&premise| !dependencies.on_one_cycle(rule.head.predicate(), premise))
    });
    read.collect()
}

/// The predicates whose rows stay true when facts are added and individuals merged: those that depend on no
/// negation, aggregate or comparison but equality.
fn monotone(rules: &[Rule], dependencies: &Dependencies) -> FxHashSet<Predicate> {
    let (definitions, mut found) =
        (rules.iter().into_group_map_by(|it| it.head.predicate()), FxHashSet::default());
    for component in dependencies.components() {
        let is_monotone = |rule: &&Rule| {
            let mut read = rule.body.iter().map(Atom::predicate);
            rule.is_plain()
                && rule.negated.is_empty()
                && rule.comparisons.iter().all(|it| it.operator == Operator::Equal)
                && read.all(|it| found.contains(&it) || dependencies.on_one_cycle(component[0], it))
        };
        if component.iter().filter_map(|it| definitions.get(it)).flatten().all(is_monotone) {
            found.extend(component.iter().copied());
        }
    }
    found
}

/// The output of which only a few rows are wanted, if ids tell which rows are the first.
fn least(plan: &Plan, terms: &Terms, buffer_ids: usize) -> Option<(Predicate, Least)> {
    let (&[output], Some(rows)) = (&plan.outputs[..], plan.limit) else { return None };
    let fits = rows.saturating_mul(2 * output.arity) <= buffer_ids;
    let least = Least { rows: rows.max(1), bound: Id::MAX.into() };
    let is_read = plan.rules.iter().flat_map(Rule::premises).any(|it| it.predicate() == output);
    (fits && !is_read && output.arity > 0 && terms.parts().len() <= 1).then_some((output, least))
}
