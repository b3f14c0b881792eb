//! Turns a [`Node`] into steps, with a predicate for each of its tables.
//!
//! A table that is joined to the rows of another gets that one's atom as a *guard*. It then derives
//! only the rows that can match, and magic sets carry the bindings on into the ontology's rules.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term, output_name};

use super::{
    define::select,
    equality::hash_join,
    node::{Computation, Grouping, Mode, Node, Selection, VariableSet},
    restrict::{gives_terms_to, takes_restriction},
    translator::Translator,
};
use crate::{
    branch::{Branch, Definition},
    expression::Tree,
    restriction::{RestrictedTo, Restriction},
    steps::{Finish, Modifiers, Step},
};

/// The most guards that one table gets.
const MAX_GUARDS: usize = 4;
/// How many terms a `BIND` is taken to give.
const COMPUTED_TERMS: usize = 100;

/// Something that has a match for each row of some step, on some of its variables.
#[derive(Clone)]
struct Guard {
    source: Source,
    variables: VariableSet,
}

#[derive(Clone)]
enum Source {
    Table(Atom),
    /// The step with this number, which has about so many rows. A table gets a restriction for it.
    Step(usize, usize),
}

/// A step, by its number.
#[derive(Clone)]
struct Lowered {
    step: usize,
    guards: Vec<Guard>,
}

/// What surrounds a node.
#[derive(Clone, Default)]
struct Context {
    /// The variables that later steps read.
    needed: VariableSet,
    /// A row that does not match these is of no use.
    guards: Vec<Guard>,
    /// Inside `EXISTS`, a step with the values that are bound beforehand, and its variables.
    outer: Option<(usize, VariableSet)>,
}

impl Context {
    fn needing(&self, more: impl IntoIterator<Item = Term>) -> Self {
        Self { needed: self.needed.iter().copied().chain(more).collect(), ..self.clone() }
    }

    /// The variables that a row of `node` may bind here.
    fn visible(&self, node: &Node) -> VariableSet {
        let outer = self.outer.iter().flat_map(|(_, variables)| variables);
        node.variables().into_iter().chain(outer.copied()).collect()
    }
}

pub(super) struct Lowering<'t, 'a> {
    translator: &'t mut Translator<'a>,
    steps: Vec<Step>,
    /// The atom of each table, with the place of the step that reads it.
    parts: Vec<(Atom, usize)>,
    /// The columns that the only table must have.
    columns: Option<Vec<Term>>,
}

impl<'t, 'a> Lowering<'t, 'a> {
    pub fn new(translator: &'t mut Translator<'a>, columns: Option<Vec<Term>>) -> Self {
        Self { translator, steps: Vec::new(), parts: Vec::new(), columns }
    }

    /// Adds the steps of a whole query, and gives the number of the last.
    pub fn query(&mut self, node: Node, selection: Selection) -> usize {
        self.select(node, selection, &Context::default()).step
    }

    /// Adds a step, and gives its number.
    pub fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len()
    }

    /// Defines the outputs. The only table is one itself. Several may be each other's guards, and so get
    /// a copy each.
    pub fn finish(mut self, base: Option<String>) -> Finish {
        let definitions = &mut self.translator.definitions;
        if let [(only, _)] = &self.parts[..] {
            let own = definitions.iter_mut().filter(|definition| definition.name == only.name);
            own.for_each(|definition| definition.name = output_name(None));
            return Finish { base, steps: self.steps };
        }
        for (number, (atom, place)) in (1..).zip(self.parts) {
            if let Step::Read { part, .. } = &mut self.steps[place] {
                let name = output_name(Some(part.insert(format!("part {number}"))));
                let branch = Branch { head: atom.terms.to_vec(), ..Branch::of_tables([atom]) };
                definitions.push(Definition::new(name, vec![branch]));
            }
        }
        Finish { base, steps: self.steps }
    }

    fn lower(&mut self, mut node: Node, context: &Context) -> Lowered {
        self.translator.restrict_by_filters(&mut node);
        if let Some((outer, variables)) =
            context.outer.as_ref().filter(|(_, it)| !node.depends_on(it))
        {
            let inner = Context { outer: None, ..context.needing(variables.iter().copied()) };
            let Lowered { step, guards } = self.lower(node, &inner);
            return Lowered { step: self.push(Step::Join { left: *outer, right: step }), guards };
        }
        let reads = node.operation().map(|(_, reads)| reads).unwrap_or_default();
        match node {
            Node::Table(branches, mode) => self.table(branches, mode, context),
            Node::Join(left, right, equal) => self.join(*left, *right, equal, context),
            Node::Union(left, right) => {
                let [left, right] = [left, right].map(|side| self.lower(*side, context).step);
                Lowered { step: self.push(Step::Union { left, right }), guards: Vec::new() }
            }
            Node::Optional(left, right, conditions) => {
                self.optional(*left, *right, conditions, context)
            }
            Node::Minus(left, right) => {
                let needed = &context.visible(&left) & &right.variables();
                let Lowered { step: left, guards } = self.lower(*left, &context.needing(reads));
                let inner = Context { needed, guards: guards.clone(), outer: None };
                let right = self.lower(*right, &inner).step;
                Lowered { step: self.push(Step::Minus { left, right }), guards }
            }
            Node::Filter(input, condition) => {
                let restriction = condition.restriction;
                let (Lowered { step: input, guards }, condition) =
                    self.compute(*input, condition, context);
                let step = self.filter(input, condition.clone());
                let restriction =
                    restriction.and_then(|at| self.translator.restrictions.as_mut()?.get_mut(at));
                if let Some(Restriction { to: RestrictedTo::Passing(filters), .. }) = restriction {
                    filters.push(condition);
                }
                Lowered { step, guards }
            }
            Node::Bind(input, value, bound) => {
                let (Lowered { step: input, mut guards }, expression) =
                    self.compute(*input, value, context);
                let variable = self.translator.variables.label(bound);
                let step = self.push(Step::Bind { input, variable, expression });
                guards.push(Guard {
                    source: Source::Step(step, COMPUTED_TERMS),
                    variables: [bound].into(),
                });
                Lowered { step, guards }
            }
            Node::Group(input, grouping) => self.group(*input, grouping, context),
            Node::Select(input, selection) => self.select(*input, selection, context),
        }
    }

    fn table(&mut self, mut branches: Vec<Branch>, mode: Mode, context: &Context) -> Lowered {
        let is_column = |it: &Term| mode == Mode::Counted || context.needed.contains(it);
        let mut columns = self.columns.take().unwrap_or_else(|| {
            branches.iter().flat_map(Branch::possible).unique().filter(is_column).collect()
        });
        let certain =
            columns.iter().copied().filter(|&it| branches.iter().all(|branch| branch.binds(it)));
        let certain = certain.collect();
        let choices = branches.iter().map(|branch| branch.choices.clone()).unique().collect_vec();
        for branch in &mut branches {
            select(branch, &columns, mode);
            let choice =
                choices.iter().position(|it| *it == branch.choices).filter(|_| choices.len() > 1);
            branch.head.extend(choice.map(|number| Term::mark("choice", number + 1)));
            let guards = context.guards.iter().filter_map(|guard| self.guard(guard, branch));
            let guards = guards.take(MAX_GUARDS).collect_vec();
            branch.tables.extend(guards);
            context.guards.iter().for_each(|guard| self.restrict(guard, branch));
        }
        columns.extend((choices.len() > 1).then(|| self.translator.variables.fresh()));
        let atom = Atom::new(self.translator.name("part"), columns);
        self.translator.define_as(atom.name, branches);

        let label =
            |it: &Term| context.needed.contains(it).then(|| self.translator.variables.label(*it));
        let variables = atom.terms.iter().map(label).collect();
        self.parts.push((atom.clone(), self.steps.len()));
        let guards = vec![Guard { source: Source::Table(atom), variables: certain }];
        Lowered { step: self.push(Step::Read { part: None, variables }), guards }
    }

    /// The guard's atom on the variables that it shares with `branch`, if there are any.
    fn guard(&mut self, guard: &Guard, branch: &Branch) -> Option<Atom> {
        let Source::Table(atom) = &guard.source else { return None };
        let is_shared = |term: &Term| guard.variables.contains(term) && branch.binds(*term);
        atom.terms.iter().any(is_shared).then(|| {
            let own = |term: &Term| {
                if is_shared(term) { *term } else { self.translator.variables.fresh() }
            };
            Atom::new(atom.name, atom.terms.iter().map(own))
        })
    }

    /// Restricts a variable of `branch` to the terms that the guard's step gives it.
    fn restrict(&mut self, guard: &Guard, branch: &mut Branch) {
        if let Source::Step(step, rows) = guard.source
            && let Some(&variable) =
                guard.variables.iter().find(|&&it| takes_restriction(branch, it))
        {
            let (label, to) =
                (self.translator.variables.label(variable), RestrictedTo::Step(step, rows));
            let mut known = self.translator.restrictions.iter().flatten();
            let known = known.find(|it| it.variable == label && it.to == to);
            let known = known.map(|it| Atom::new(it.predicate.name, [variable]));
            branch
                .restrictions
                .extend(known.or_else(|| Some(self.translator.restriction(variable, to)?.1)));
        }
    }

    /// Adds a filter on the rows of `input`, and gives its number.
    fn filter(&mut self, input: usize, condition: Tree) -> usize {
        let is_last = input == self.steps.len();
        if is_last {
            hash_join(&mut self.steps, &condition, &mut self.translator.variables);
        }
        self.push(Step::Filter { input: if is_last { self.steps.len() } else { input }, condition })
    }

    fn join(
        &mut self,
        left: Node,
        right: Node,
        equal: Option<[Term; 2]>,
        context: &Context,
    ) -> Lowered {
        let mut context = context.needing(&left.variables() & &right.variables());
        let hash = equal.map(|_| self.translator.variables.fresh());
        let mut sides = [(left, equal.map(|it| it[0])), (right, equal.map(|it| it[1]))];
        sides.sort_by_key(|(side, _)| !side.is_anchored());
        let [(first, _), (second, _)] = &sides;
        if self.translator.restrictions.is_some()
            && gives_terms_to(second, first)
            && !gives_terms_to(first, second)
        {
            sides.reverse();
        }
        let mut own_guards = Vec::new();
        let [left, right] = sides.map(|(side, key)| {
            let Lowered { step: input, guards } = self.lower(side, &context);
            context.guards.splice(0..0, guards.clone());
            own_guards.extend(guards);
            let Some((key, hash)) = key.zip(hash) else { return input };
            let [key, variable] = [key, hash].map(|it| self.translator.variables.label(it));
            self.push(Step::Hash { input, key, variable })
        });
        Lowered { step: self.push(Step::Join { left, right }), guards: own_guards }
    }

    fn optional(
        &mut self,
        left: Node,
        right: Node,
        conditions: Vec<Computation>,
        context: &Context,
    ) -> Lowered {
        let visible = context.visible(&left);
        let read = conditions.iter().flat_map(|it| it.variables.iter().copied());
        let of_left = context.needing(right.mentioned().into_iter().chain(read.clone()));
        let of_right = context.needing(visible.iter().copied().chain(read.clone()));
        let read: VariableSet = right.variables().into_iter().chain(read).collect();
        let Lowered { step: mut left, guards } = self.lower(left, &of_left);
        let mut inner = Context { guards: guards.clone(), ..of_right };
        inner.outer.take_if(|(_, variables)| !right.depends_on(variables));
        let mut right = self.lower(right, &inner);
        if !conditions.is_empty() {
            // The conditions are tested on the matches of each distinct left side.
            let outer;
            (left, (outer, _)) = self.number(left, &read & &visible);
            right.step = self.push(Step::Join { left: outer, right: right.step });
            for condition in conditions {
                let (input, condition) = self.test(right.clone(), condition, &read);
                right.step = self.filter(input, condition);
            }
        }
        Lowered { step: self.push(Step::Optional { left, right: right.step }), guards }
    }

    /// The rows of `input` with a number for their `keys`, and a step with each such combination
    /// once, with its variables. By that number, a row finds what was computed for its very bindings.
    fn number(&mut self, input: usize, mut keys: VariableSet) -> (usize, (usize, VariableSet)) {
        let number = self.translator.variables.fresh();
        let mut labels = self.translator.labels(&Vec::from_iter(keys.iter().copied()));
        let variable = self.translator.variables.label(number);
        let input =
            self.push(Step::Number { input, keys: labels.clone(), variable: variable.clone() });
        labels.push(variable);
        keys.insert(number);
        let modifiers = Modifiers { distinct: true, ..Modifiers::default() };
        (input, (self.push(Step::Select { input, variables: labels, modifiers }), keys))
    }

    /// The rows of `input` with all that `computation` reads, and its expression.
    fn compute(
        &mut self,
        input: Node,
        computation: Computation,
        context: &Context,
    ) -> (Lowered, Tree) {
        let visible = context.visible(&input);
        // A value that changes with each row needs all the rows.
        let read = if computation.is_stable { &computation.variables } else { &visible };
        let input = self.lower(input, &context.needing(read.iter().copied()));
        let (step, tree) = self.test(input.clone(), computation, &visible);
        (Lowered { step, ..input }, tree)
    }

    /// Adds the steps for each `EXISTS` of `computation`, on rows that may bind `visible`.
    fn test(
        &mut self,
        input: Lowered,
        computation: Computation,
        visible: &VariableSet,
    ) -> (usize, Tree) {
        let Lowered { step: mut left, guards } = input;
        for (holds, pattern) in computation.tests {
            let needed = &pattern.mentioned() & visible;
            let mut inner = Context { needed, guards: guards.clone(), outer: None };
            if pattern.depends_on(visible) {
                let outer;
                (left, outer) = self.number(left, inner.needed.clone());
                inner.outer = Some(outer);
            }
            let right = self.lower(pattern, &inner).step;
            let variable = self.translator.variables.label(holds);
            left = self.push(Step::Exists { left, right, variable });
        }
        (left, computation.expression.into())
    }

    fn group(&mut self, input: Node, grouping: Grouping, context: &Context) -> Lowered {
        let Grouping { keys, aggregates, arguments, whole_row, .. } = grouping;
        let row = whole_row.iter().flat_map(|(_, variables)| variables);
        let needed = keys.iter().chain(&arguments).chain(row).copied().collect();
        let inner = Context { needed, guards: restricted(&context.guards, &keys), outer: None };
        let Lowered { step: mut input, guards } = self.lower(input, &inner);
        if let Some((number, row)) = whole_row {
            let (keys, variable) =
                (self.translator.labels(&row), self.translator.variables.label(number));
            input = self.push(Step::Number { input, keys, variable });
        }
        let step =
            self.push(Step::Group { input, keys: self.translator.labels(&keys), aggregates });
        Lowered { step, guards: restricted(&guards, &keys) }
    }

    fn select(&mut self, input: Node, selection: Selection, context: &Context) -> Lowered {
        let Selection { variables, keys, modifiers } = selection;
        let guards =
            if modifiers.slices() { Vec::new() } else { restricted(&context.guards, &variables) };
        let inner = Context {
            needed: variables.iter().chain(&keys).copied().collect(),
            guards,
            outer: None,
        };
        let Lowered { step: input, guards } = self.lower(input, &inner);
        let (mut guards, limit) = (restricted(&guards, &variables), modifiers.limit);
        let step = self.push(Step::Select {
            input,
            variables: self.translator.labels(&variables),
            modifiers,
        });
        let variables = variables.into_iter().collect();
        guards.extend(limit.map(|rows| Guard { source: Source::Step(step, rows), variables }));
        Lowered { step, guards }
    }
}

/// The guards, for the rows on the other side of a step that keeps only `kept`.
fn restricted(guards: &[Guard], kept: &[Term]) -> Vec<Guard> {
    let mut guards = guards.to_vec();
    guards.iter_mut().for_each(|guard| guard.variables.retain(|variable| kept.contains(variable)));
    guards
}
