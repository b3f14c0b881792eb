//! Which facts a program can use: its predicates, their columns, and its constants.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{Atom, Predicate, Rule, Term};
use owlplan_engine::{Constants, Plan};
use owlplan_store::Id;
use rustc_hash::{FxHashMap, FxHashSet};

/// What one atom asks of one argument.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Column {
    /// Nothing reads it.
    Unused,
    Any,
    OneOf(Arc<FxHashSet<Id>>),
}

/// How a program reads one stored predicate.
pub(super) struct Wanted {
    /// What each atom of the predicate asks of its arguments.
    pub uses: Vec<Vec<Column>>,
    /// For each argument, a unary predicate whose facts do all that this column does when it is
    /// read alone. Many properties often serve only to show that something is in one class.
    pub stand_ins: Vec<Option<Predicate>>,
}

impl Wanted {
    /// For a predicate that is needed in full.
    pub fn whole(predicate: Predicate) -> Self {
        Self {
            uses: vec![vec![Column::Any; predicate.arity]],
            stand_ins: vec![None; predicate.arity],
        }
    }
}

/// The stored predicates that a plan reads or gives as output.
pub(super) fn demand(plan: &Plan, constants: &Constants) -> BTreeMap<Predicate, Wanted> {
    let mut rules = plan.rules.clone();
    rules.iter_mut().for_each(|rule| rule.comparisons.retain(|it| !it.is_trivial()));
    let lists = lists(plan, constants);
    let is_input = |predicate: &Predicate| plan.inputs.contains_key(predicate);
    let outputs = plan.outputs.iter().copied().filter(is_input);
    let mut demand: BTreeMap<_, _> = outputs.map(|it| (it, Wanted::whole(it))).collect();
    // For each column that is read alone, the rules that do so, with a blank in the atom's place.
    let mut contexts = BTreeMap::<Place, BTreeSet<_>>::new();
    for rule in &rules {
        for (at, atom) in rule.premises().enumerate().filter(|(_, it)| is_input(&it.predicate())) {
            let column = |&term: &Term| column(rule, term, &lists, constants);
            let (predicate, columns) =
                (atom.predicate(), atom.terms.iter().map(column).collect_vec());
            if let Some(argument) = read_alone(&columns) {
                let mut context = rule.clone();
                let blank = context.body.iter_mut().chain(&mut context.negated).nth(at);
                *blank.expect("it is a premise") = Atom::new("", [atom.terms[argument]]);
                contexts.entry(Place { predicate, argument }).or_default().insert(context.key());
            }
            let unread = Wanted { uses: Vec::new(), stand_ins: vec![None; predicate.arity] };
            let wanted = demand.entry(predicate).or_insert(unread);
            if !wanted.uses.contains(&columns) {
                wanted.uses.push(columns);
            }
        }
    }
    // Two columns that stand in the same places of the same rules can take each other's values.
    let by_context = contexts.iter().map(|(place, contexts)| (contexts, *place)).into_group_map();
    for alike in by_context.into_values() {
        let can_stand_in =
            |it: &Predicate| demand[it].uses == [[Column::Any]] && !plan.outputs.contains(it);
        let class = alike.iter().map(|place| place.predicate).find(can_stand_in);
        for Place { predicate, argument } in alike.into_iter().filter(|it| it.predicate.arity > 1) {
            demand.entry(predicate).and_modify(|wanted| wanted.stand_ins[argument] = class);
        }
    }
    demand
}

/// One argument of a predicate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    predicate: Predicate,
    argument: usize,
}

/// The one column that a use reads, if it takes any value there.
pub(super) fn read_alone(columns: &[Column]) -> Option<usize> {
    let read = columns.iter().positions(|column| *column != Column::Unused);
    read.exactly_one().ok().filter(|&at| columns[at] == Column::Any)
}

/// The values of each argument of the predicates that are nothing but facts of the program.
type Lists = FxHashMap<Predicate, Vec<Arc<FxHashSet<Id>>>>;

fn lists(plan: &Plan, constants: &Constants) -> Lists {
    let (facts, rules): (Vec<_>, Vec<_>) = plan.rules.iter().partition(|rule| rule.is_fact());
    let derived: FxHashSet<_> = rules.iter().map(|rule| rule.head.predicate()).collect();
    let mut lists = Lists::default();
    for Rule { head, .. } in facts {
        let predicate = head.predicate();
        if derived.contains(&predicate) || plan.inputs.contains_key(&predicate) {
            continue;
        }
        let columns =
            lists.entry(predicate).or_insert_with(|| vec![Arc::default(); predicate.arity]);
        for (column, &term) in columns.iter_mut().zip(&head.terms) {
            Arc::make_mut(column).insert(constants.id(term));
        }
    }
    lists
}

fn column(rule: &Rule, term: Term, lists: &Lists, constants: &Constants) -> Column {
    let listed = rule.body.iter().find_map(|atom| {
        lists.get(&atom.predicate())?.get(atom.terms.iter().position(|&other| other == term)?)
    });
    match listed {
        _ if term.is_constant() => {
            Column::OneOf(Arc::new([constants.id(term)].into_iter().collect()))
        }
        Some(ids) => Column::OneOf(ids.clone()),
        None if rule.is_singleton(term) => Column::Unused,
        None => Column::Any,
    }
}
