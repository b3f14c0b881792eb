//! Gives each part of a rule's pattern a predicate with its rows. A variable with no value has
//! [`Term::Unbound`] there, so an `OPTIONAL` or a `BIND` does not multiply the rules above it.

use itertools::Itertools;
use owlplan_datalog::{
    self as datalog, Atom, AxiomId, Comparison, Effect, Operator, Origin, Provenance, Term,
};
use owlplan_input::Diagnostic;

use crate::{
    Branch,
    rule::Operation,
    steps::{Finish, Function, Modifiers, Step},
    translate::{
        define::select,
        node::{Grouping, Mode, Node, Selection, VariableSet},
        translator::Translator,
    },
};

pub(super) type Result<T> = std::result::Result<T, Diagnostic>;

/// The variables that are read later. With none, rows are counted, so each keeps all that tells it from the others.
pub(super) type Needed<'n> = Option<&'n VariableSet>;

#[derive(Clone)]
pub(super) struct Relation {
    /// Its arguments are distinct variables.
    pub atom: Atom,
    /// Those that may have no value.
    pub optional: VariableSet,
}

impl Relation {
    pub fn variables(&self) -> VariableSet {
        self.atom.variables().collect()
    }
}

pub(super) struct Relations<'t, 'a> {
    pub translator: &'t mut Translator<'a>,
    pub rules: Vec<datalog::Rule>,
    pub operations: Vec<Operation>,
    id: AxiomId,
    base: Option<String>,
}

/// What is needed, and some more.
pub(super) fn and(needed: Needed<'_>, more: impl IntoIterator<Item = Term>) -> Option<VariableSet> {
    needed.map(|it| it.iter().copied().chain(more).collect())
}

/// Those of some variables that are needed.
pub(super) fn columns(variables: impl IntoIterator<Item = Term>, needed: Needed<'_>) -> Vec<Term> {
    variables.into_iter().unique().filter(|it| needed.is_none_or(|all| all.contains(it))).collect()
}

/// The test that a variable has a value, or that it has none.
pub(super) fn is_bound(left: Term, wanted: bool) -> Comparison {
    let operator = if wanted { Operator::NotEqual } else { Operator::Equal };
    Comparison { left, operator, right: Term::Unbound }
}

impl<'t, 'a> Relations<'t, 'a> {
    pub fn new(translator: &'t mut Translator<'a>, id: AxiomId, base: Option<String>) -> Self {
        Self { translator, rules: Vec::new(), operations: Vec::new(), id, base }
    }

    /// A new relation, with no rule yet. Those of its `columns` that are `optional` may have no value.
    pub fn declare(&mut self, stem: &str, columns: Vec<Term>, optional: &VariableSet) -> Relation {
        let optional = columns.iter().copied().filter(|it| optional.contains(it)).collect();
        Relation { atom: Atom::new(self.translator.name(stem), columns), optional }
    }

    pub fn push(&mut self, head: Atom, body: Vec<Atom>) -> &mut datalog::Rule {
        self.rules.push_mut(datalog::Rule::new(head, body, Origin::new(Provenance::Axiom(self.id))))
    }

    /// A relation's rows on some columns. One that it lacks has no value.
    pub fn project(&mut self, input: &Relation, columns: Vec<Term>) -> Relation {
        let missing = columns.iter().copied().filter(|it| !input.atom.terms.contains(it));
        let optional = missing.chain(input.optional.iter().copied()).collect();
        let output = self.declare("some", columns, &optional);
        self.push(padded(&output.atom, input), vec![input.atom.clone()]);
        output
    }

    /// The atom over `columns` of the rows in which those all have values.
    pub fn bound(&mut self, input: &Relation, columns: &[Term]) -> Atom {
        let rows = self.project(input, columns.to_vec());
        let head = Atom::new(self.translator.name("head"), columns.iter().copied());
        let tests = rows.optional.iter().map(|&it| is_bound(it, true));
        self.push(head.clone(), vec![rows.atom]).comparisons.extend(tests);
        head
    }

    /// The rows of a node. Inside `EXISTS`, they are those for each row of `outer`.
    pub fn of(
        &mut self,
        node: Node,
        needed: Needed<'_>,
        outer: Option<&Relation>,
    ) -> Result<Relation> {
        if let Some(outer) = outer.filter(|it| !node.depends_on(&it.variables())) {
            let own = self.of(node, and(needed, outer.variables()).as_ref(), None)?;
            return self.join(outer, &own, needed, false);
        }
        let reads = node.operation().map(|(_, reads)| reads).unwrap_or_default();
        let of_input = and(needed, reads.clone());
        match node {
            Node::Table(branches, mode) => Ok(self.table(branches, mode, needed)),
            Node::Join(left, right, _) => {
                let shared = &left.variables() & &right.variables();
                let both = and(
                    needed,
                    shared.into_iter().chain(outer.iter().flat_map(|it| it.variables())),
                );
                let left = self.of(*left, both.as_ref(), outer)?;
                let right = self.of(*right, both.as_ref(), outer)?;
                self.join(&left, &right, needed, false)
            }
            Node::Union(left, right) => {
                let sides = [self.of(*left, needed, outer)?, self.of(*right, needed, outer)?];
                Ok(self.union(&sides, needed))
            }
            Node::Optional(left, right, conditions) => {
                let left = self.of(*left, of_input.as_ref(), outer)?;
                let outer = outer.filter(|it| right.depends_on(&it.variables()));
                let of_right = and(needed, left.variables().into_iter().chain(reads.clone()));
                let right = self.of(*right, of_right.as_ref(), outer)?;
                self.optional(&left, &right, conditions, &reads, needed)
            }
            Node::Minus(left, right) => {
                let left = self.of(*left, of_input.as_ref(), outer)?;
                let right = self.of(*right, Some(&left.variables()), None)?;
                self.minus(left, &right)
            }
            Node::Filter(input, condition) => {
                let input = self.of(*input, of_input.as_ref(), outer)?;
                self.filter(input, condition)
            }
            Node::Bind(input, _, variable) if needed.is_some_and(|it| !it.contains(&variable)) => {
                self.of(*input, needed, outer)
            }
            Node::Bind(input, value, variable) => {
                let input = self.of(*input, of_input.as_ref(), outer)?;
                self.bind(input, value, variable)
            }
            Node::Group(input, grouping) => self.group(*input, grouping),
            Node::Select(input, selection) => self.select(*input, selection, needed),
        }
    }

    fn table(&mut self, mut branches: Vec<Branch>, mode: Mode, needed: Needed<'_>) -> Relation {
        let mut columns = columns(branches.iter().flat_map(Branch::possible), needed);
        let is_optional = |&it: &Term| !branches.iter().all(|branch| branch.binds(it));
        let optional = columns.iter().copied().filter(is_optional).collect();
        let choices = branches.iter().map(|branch| branch.choices.clone()).unique().collect_vec();
        let has_choice = needed.is_none() && choices.len() > 1;
        for branch in &mut branches {
            select(branch, &columns, mode);
            let choice = choices.iter().position(|it| has_choice && *it == branch.choices);
            branch.head.extend(choice.map(|number| Term::mark("choice", number + 1)));
        }
        columns.extend(has_choice.then(|| self.translator.variables.fresh()));
        let table = self.declare("match", columns, &optional);
        self.translator.define_as(table.atom.name, branches);
        table
    }

    pub fn union(&mut self, sides: &[Relation], needed: Needed<'_>) -> Relation {
        let mut columns = columns(sides.iter().flat_map(|it| it.atom.variables()), needed);
        let lacks = |side: &Relation, it: &Term| {
            side.optional.contains(it) || !side.atom.terms.contains(it)
        };
        let optional =
            columns.iter().copied().filter(|it| sides.iter().any(|side| lacks(side, it))).collect();
        columns.extend(needed.is_none().then(|| self.translator.variables.fresh()));
        let union = self.declare("either", columns, &optional);
        for (number, side) in (1..).zip(sides) {
            let mut head = padded(&union.atom, side);
            let choice = head.terms.last_mut().filter(|_| needed.is_none());
            choice.into_iter().for_each(|it| *it = Term::mark("choice", number));
            self.push(head, vec![side.atom.clone()]);
        }
        union
    }

    fn group(&mut self, input: Node, grouping: Grouping) -> Result<Relation> {
        let Grouping { keys, aggregates, arguments, values, whole_row } = grouping;
        let counts = aggregates.iter().any(|it| {
            !it.distinct && !matches!(it.function, Function::Min | Function::Max | Function::Sample)
        });
        let row = whole_row.iter().flat_map(|(_, variables)| variables);
        let read = keys.iter().chain(&arguments).chain(row).copied().collect();
        let input = self.of(input, (!counts).then_some(&read), None)?;
        let may_fail =
            values.iter().zip(&aggregates).filter(|(_, it)| it.function != Function::Count);
        let missing = keys.iter().filter(|it| !input.atom.terms.contains(it));
        let optional =
            may_fail.map(|it| it.0).chain(missing).chain(&input.optional).copied().collect();
        let output = self.declare("group", [&keys[..], &values].concat(), &optional);
        let what = aggregates.iter().join(", ");
        let mut steps = Vec::from_iter(whole_row.map(|(number, row)| Step::Number {
            input: 1,
            keys: self.translator.labels(&row),
            variable: self.translator.variables.label(number),
        }));
        steps.push(Step::Group {
            input: steps.len() + 1,
            keys: self.translator.labels(&keys),
            aggregates,
        });
        let what = what.split(", ").filter_map(|it| it.split(" AS ").next()).join(", ");
        self.operate(&input, steps, &output.atom, if what.is_empty() { "GROUP BY" } else { &what });
        Ok(output)
    }

    fn select(
        &mut self,
        input: Node,
        selection: Selection,
        needed: Needed<'_>,
    ) -> Result<Relation> {
        let Selection { variables, keys, modifiers } = selection;
        if !modifiers.slices() {
            let selected = columns(variables, needed);
            let own = (needed.is_some() || modifiers.distinct)
                .then(|| selected.iter().copied().collect());
            let input = self.of(input, own.as_ref(), None)?;
            return Ok(if own.is_some() { self.project(&input, selected) } else { input });
        }
        if needed.is_none() && !modifiers.distinct {
            let keyword = if modifiers.limit.is_some() { "LIMIT" } else { "OFFSET" };
            let error = self
                .translator
                .written
                .refuse_as("in a rule, counting the rows of a LIMIT or OFFSET", keyword);
            return Err(error.hint("write SELECT DISTINCT"));
        }
        let read = variables.iter().chain(&keys).copied().collect();
        let input = self.of(input, modifiers.distinct.then_some(&read), None)?;
        let missing = variables.iter().filter(|it| !input.atom.terms.contains(it));
        let optional = missing.chain(&input.optional).copied().collect();
        let labels = self.translator.labels(&variables);
        let output = self.declare("first", variables, &optional);
        self.operate(
            &input,
            vec![Step::Select { input: 1, variables: labels, modifiers }],
            &output.atom,
            "LIMIT",
        );
        // Which rows come first depends on all the others, so the two predicates share no variable.
        let rule = self.rules.last_mut().expect("it has been added");
        rule.head.terms.iter_mut().for_each(|it| *it = self.translator.variables.fresh());
        Ok(output)
    }

    /// Adds the rule that gives `output` the rows which some steps make of those of `input`. `what` they do is for messages.
    pub fn operate(&mut self, input: &Relation, steps: Vec<Step>, output: &Atom, what: &str) {
        let is_monotone = matches!(steps[..], [Step::Filter { .. } | Step::Bind { .. }]);
        let read = self.translator.labels(&input.atom.terms).into_iter().map(Some).collect();
        let (variables, modifiers) = (self.translator.labels(&output.terms), Modifiers::default());
        let last = Step::Select { input: steps.len() + 1, variables, modifiers };
        let steps = [vec![Step::Read { part: None, variables: read }], steps, vec![last]].concat();
        let base = self.base.clone().filter(|_| self.translator.uses_base);
        let (name, own) = (self.translator.name("step"), self.translator.name("rows"));
        self.operations.push(Operation {
            name: name.to_string(),
            is_monotone,
            finish: Finish { base, steps },
        });

        let own = Atom { name: own, ..input.atom.clone() };
        self.push(own.clone(), vec![input.atom.clone()]);
        let id = AxiomId { text: format!("{what} in {}", self.id.text).as_str().into(), ..self.id };
        let (effect, origin) = (
            Effect::Compute(datalog::Operation { name, is_monotone }),
            Origin::new(Provenance::Axiom(id)),
        );
        let rule = datalog::Rule::with_effect(Some(output.clone()), effect, origin);
        self.rules.push(datalog::Rule { body: vec![own], ..rule });
    }
}

/// An atom with no value for each variable that a relation lacks.
fn padded(atom: &Atom, source: &Relation) -> Atom {
    let value = |it: &Term| if source.atom.terms.contains(it) { *it } else { Term::Unbound };
    Atom::new(atom.name, atom.terms.iter().map(value))
}
