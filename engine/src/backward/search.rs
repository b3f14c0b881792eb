//! Tabled resolution, breadth first. Each goal is asked once, and each of its answers keeps its first
//! derivation. A goal with no free argument ends with its answer, and what only it has asked for rests.

use std::collections::VecDeque;

use itertools::Itertools;
use owlplan_datalog::Predicate;
use owlplan_store::{Id, Table};
use owlplan_system::resources::Resources;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{
    Derivation, Derived,
    program::{Argument, Atom, Program, Rule},
};
use crate::{Error, History};

/// An argument or a variable with no value.
const FREE: Id = Id::MAX;
/// How many stored rows a goal reads at first. It reads twice as many each time that its turn comes.
const FIRST_ROWS: usize = 4;
const BETWEEN_CHECKS: u64 = 1 << 12;
/// About what a goal, an answer or a frame takes.
const ITEM_BYTES: usize = 200;

type Tuple = SmallVec<[Id; 4]>;

struct Goal {
    predicate: usize,
    arguments: Tuple,
    answers: Vec<usize>,
    /// The frames that wait for its answers.
    waiting: Vec<usize>,
    /// The goals that its own frames wait for.
    asked: Vec<usize>,
    /// How many frames of goals that are at work wait for it.
    wanted: usize,
    /// Its tasks while it is not wanted.
    resting: Vec<Task>,
    is_done: bool,
}

struct Answer<'p> {
    tuple: Tuple,
    reason: Reason<'p>,
}

enum Reason<'p> {
    /// A row of the predicate's relation.
    Stored(usize, Tuple),
    /// With the answer for each atom of the body.
    Derived(&'p Rule, SmallVec<[usize; 3]>),
}

/// A rule on its way to an answer for a goal.
#[derive(Clone)]
struct Frame<'p> {
    goal: usize,
    rule: &'p Rule,
    values: Tuple,
    /// The atoms that have no answer yet. It waits for the last.
    open: SmallVec<[&'p Atom; 3]>,
    premises: SmallVec<[usize; 3]>,
}

#[derive(Clone, Copy)]
enum Task {
    /// Start the goal's rules.
    Rules(usize),
    /// Read so many of the goal's rows for one name of its key, after those that have been read.
    Rows { goal: usize, name: usize, read: usize, count: usize },
    /// Give a frame an answer.
    Resume(usize, usize),
}

pub(super) struct Search<'p> {
    program: &'p Program<'p>,
    history: &'p History,
    /// The names that were merged before this time count as one.
    time: usize,
    resources: &'p Resources,
    goals: Vec<Goal>,
    numbers: FxHashMap<(usize, Tuple), usize>,
    answers: Vec<Answer<'p>>,
    known: FxHashSet<(usize, Tuple)>,
    frames: Vec<Frame<'p>>,
    tasks: VecDeque<Task>,
    indices: FxHashMap<(usize, usize), Vec<Table>>,
}

impl<'p> Search<'p> {
    pub fn new(
        program: &'p Program<'p>,
        history: &'p History,
        time: usize,
        resources: &'p Resources,
    ) -> Self {
        let (goals, numbers, answers, known, frames, tasks, indices) = Default::default();
        Self {
            program,
            history,
            time,
            resources,
            goals,
            numbers,
            answers,
            known,
            frames,
            tasks,
            indices,
        }
    }

    pub fn is_finished(&self) -> bool {
        self.tasks.is_empty()
    }

    /// A derivation of one atom, unless there is none or it takes more than so many steps to find.
    pub fn run(
        &mut self,
        predicate: Predicate,
        arguments: &[Id],
        steps: u64,
    ) -> Result<Option<Derivation>, Error> {
        let Some(predicate) = self.program.predicates.get_index_of(&predicate) else {
            return Ok(None);
        };
        let goal = self.goal(predicate, arguments.iter().map(|&id| self.root(id)).collect())?;
        self.want(goal);
        let mut held = self.resources.account().hold(0)?;
        for step in 1..=steps {
            let Some(task) = self.tasks.pop_front().filter(|_| !self.goals[goal].is_done) else {
                break;
            };
            self.work(task)?;
            if step.is_multiple_of(BETWEEN_CHECKS) {
                let items =
                    self.goals.len() + self.answers.len() + self.frames.len() + self.tasks.len();
                held.grow((items * ITEM_BYTES).saturating_sub(held.bytes()))?;
                self.resources.check()?;
            }
        }
        Ok(self.goals[goal].answers.first().map(|&answer| self.derivation(answer, arguments)))
    }

    fn root(&self, id: Id) -> Id {
        self.history.root(id, self.time)
    }

    fn value(&self, argument: Argument, values: &[Id]) -> Id {
        match argument {
            Argument::Variable(variable) => values[variable],
            Argument::Constant(id) => self.root(id),
        }
    }

    fn tuple(&self, atom: &Atom, values: &[Id]) -> Tuple {
        atom.arguments.iter().map(|&it| self.value(it, values)).collect()
    }

    /// Binds the variables of an atom to a tuple, and tells whether the two agree.
    fn bind(&self, atom: &Atom, tuple: &[Id], values: &mut [Id]) -> bool {
        atom.arguments.iter().zip(tuple).all(|(&argument, &id)| match argument {
            _ if id == FREE => true,
            Argument::Variable(variable) if values[variable] == FREE => {
                values[variable] = id;
                true
            }
            _ => self.value(argument, values) == id,
        })
    }

    /// The number of a goal. A new one looks at its first stored rows at once, so a stated fact needs no rule.
    fn goal(&mut self, predicate: usize, arguments: Tuple) -> Result<usize, Error> {
        let goal = self.goals.len();
        let known = *self.numbers.entry((predicate, arguments.clone())).or_insert(goal);
        if known == goal {
            let (answers, waiting, asked) = Default::default();
            let resting = Vec::from_iter(
                (!self.program.rules[predicate].is_empty()).then_some(Task::Rules(goal)),
            );
            self.goals.push(Goal {
                predicate,
                arguments,
                answers,
                waiting,
                asked,
                wanted: 0,
                resting,
                is_done: false,
            });
            self.read(goal, 0, 0, FIRST_ROWS)?;
        }
        Ok(known)
    }

    fn want(&mut self, goal: usize) {
        let mut pending: SmallVec<[_; 8]> = smallvec![goal];
        while let Some(goal) = pending.pop().map(|it| &mut self.goals[it]) {
            goal.wanted += 1;
            if goal.wanted == 1 {
                self.tasks.extend(goal.resting.drain(..));
                pending.extend_from_slice(&goal.asked);
            }
        }
    }

    fn finish(&mut self, goal: usize) {
        let goal = &mut self.goals[goal];
        goal.is_done = true;
        let mut pending = std::mem::take(&mut goal.asked);
        pending.retain(|_| goal.wanted > 0);
        while let Some(goal) = pending.pop().map(|it| &mut self.goals[it]) {
            goal.wanted -= 1;
            if goal.wanted == 0 {
                pending.extend(&goal.asked);
            }
        }
    }

    fn work(&mut self, task: Task) -> Result<(), Error> {
        let number = match task {
            Task::Rules(goal) | Task::Rows { goal, .. } => goal,
            Task::Resume(frame, _) => self.frames[frame].goal,
        };
        let goal = &mut self.goals[number];
        if goal.is_done || goal.wanted == 0 {
            goal.resting.extend((!goal.is_done).then_some(task));
            return Ok(());
        }
        match task {
            Task::Rows { name, read, count, .. } => self.read(number, name, read, count),
            Task::Rules(_) => {
                let (rules, arguments) =
                    (&self.program.rules[goal.predicate], goal.arguments.clone());
                let is_from_start = matches!(arguments[..], [start, FREE] if start != FREE);
                for rule in rules {
                    let rule = rule.turned.as_deref().filter(|_| is_from_start).unwrap_or(rule);
                    let mut values = smallvec![FREE; rule.variables];
                    if !self.goals[number].is_done && self.bind(&rule.head, &arguments, &mut values)
                    {
                        let open = rule.body.iter().rev().collect();
                        self.advance(Frame {
                            goal: number,
                            rule,
                            values,
                            open,
                            premises: smallvec![],
                        })?;
                    }
                }
                Ok(())
            }
            Task::Resume(frame, answer) => {
                let mut frame = self.frames[frame].clone();
                let atom = frame.open.pop().expect("it waits for one");
                frame.premises.push(answer);
                match self.bind(atom, &self.answers[answer].tuple, &mut frame.values) {
                    true => self.advance(frame),
                    false => Ok(()),
                }
            }
        }
    }

    /// Lets a frame wait for the atom that is most nearly bound, or gives its answer.
    fn advance(&mut self, mut frame: Frame<'p>) -> Result<(), Error> {
        let Frame { goal, rule, ref values, .. } = frame;
        for &(left, operator, right) in &rule.comparisons {
            let [left, right] = [left, right].map(|it| self.value(it, values));
            if left != FREE && right != FREE && !operator.holds(left, right) {
                return Ok(());
            }
        }
        let promise = |atom: &&Atom| {
            let free = self.tuple(atom, values).iter().filter(|&&id| id == FREE).count();
            (free == 0, free < atom.arguments.len(), self.program.rules[atom.predicate].is_empty())
        };
        let Some(next) = frame.open.iter().position_max_by_key(promise) else {
            for atom in &rule.negated {
                let negated = self.goal(atom.predicate, self.tuple(atom, values))?;
                if self.goals[negated].is_done {
                    return Ok(());
                }
            }
            self.answer(
                goal,
                self.tuple(&rule.head, values),
                Reason::Derived(rule, frame.premises),
            );
            return Ok(());
        };
        let atom = frame.open.remove(next);
        frame.open.push(atom);
        let (asked, number) =
            (self.goal(atom.predicate, self.tuple(atom, &frame.values))?, self.frames.len());
        self.frames.push(frame);
        self.tasks.extend(self.goals[asked].answers.iter().map(|&it| Task::Resume(number, it)));
        if !self.goals[asked].is_done {
            self.goals[asked].waiting.push(number);
            self.goals[goal].asked.push(asked);
            self.want(asked);
        }
        Ok(())
    }

    fn answer(&mut self, number: usize, tuple: Tuple, reason: Reason<'p>) {
        let (goal, answer) = (&mut self.goals[number], self.answers.len());
        let is_ground = !goal.arguments.contains(&FREE);
        if goal.is_done || !is_ground && !self.known.insert((number, tuple.clone())) {
            return;
        }
        self.answers.push(Answer { tuple, reason });
        goal.answers.push(answer);
        self.tasks.extend(goal.waiting.iter().map(|&frame| Task::Resume(frame, answer)));
        if is_ground {
            self.finish(number);
        }
    }

    /// Does a [`Task::Rows`]. The key is the bound argument with the fewest names.
    fn read(&mut self, goal: usize, name: usize, read: usize, count: usize) -> Result<(), Error> {
        let (predicate, arguments) =
            (self.goals[goal].predicate, self.goals[goal].arguments.clone());
        let Some(relation) = self.program.inputs[predicate] else { return Ok(()) };
        let names = |column: usize| self.history.size(arguments[column], self.time);
        let key = arguments.iter().positions(|&id| id != FREE).min_by_key(|&column| names(column));
        let (first, names_of_key) = (key.unwrap_or(0), key.map_or(1, names));
        let order: SmallVec<[_; 4]> =
            [first].into_iter().chain((0..arguments.len()).filter(|&it| it != first)).collect();
        let more = order[1..].iter().take_while(|&&it| arguments[it] != FREE && names(it) == 1);
        let own = key.map(|column| self.history.member(arguments[column], name));
        let prefix: Tuple = own.into_iter().chain(more.map(|&it| arguments[it])).collect();

        if !self.indices.contains_key(&(predicate, first)) {
            self.indices.insert((predicate, first), self.program.database.tables(relation, first)?);
        }
        let (mut rows, mut matches) = (Vec::new(), 0);
        for table in &self.indices[&(predicate, first)] {
            let mut cursor = table.cursor();
            let range = cursor.seek(&prefix)?;
            for row in range.clone().skip(read.saturating_sub(matches)).take(count - rows.len()) {
                let mut ids: Tuple = smallvec![0; order.len()];
                order
                    .iter()
                    .enumerate()
                    .for_each(|(at, &column)| ids[column] = cursor.get(row, at));
                rows.push(ids);
            }
            matches += range.len();
        }
        for row in rows {
            let tuple: Tuple = row.iter().map(|&id| self.root(id)).collect();
            if tuple.iter().zip(&arguments).all(|(id, wanted)| [*id, FREE].contains(wanted)) {
                self.answer(goal, tuple, Reason::Stored(predicate, row));
            }
        }
        if read + count < matches {
            self.tasks.push_back(Task::Rows { goal, name, read: read + count, count: 2 * count });
        } else if name + 1 < names_of_key {
            self.tasks.push_back(Task::Rows { goal, name: name + 1, read: 0, count: FIRST_ROWS });
        }
        Ok(())
    }

    fn derivation(&self, answer: usize, arguments: &[Id]) -> Derivation {
        let mut found = Derivation { names: arguments.to_vec(), ..Derivation::default() };
        let (mut pending, mut seen) = (vec![answer], FxHashSet::default());
        let mut places = FxHashMap::default();
        while let Some(answer) = pending.pop() {
            match &self.answers[answer].reason {
                Reason::Stored(predicate, row) => {
                    let relation = self.program.inputs[*predicate].expect("it has rows");
                    found.support.rows.insert((relation.clone(), row.to_vec()));
                    found.names.extend(row);
                }
                Reason::Derived(rule, premises) => {
                    pending.extend(premises.iter().filter(|&&it| seen.insert(it)));
                    found.support.rules.insert(rule.number);
                    places.insert(answer, found.support.derived.len());
                    found.support.derived.push(Derived {
                        predicate: self.program.predicates[rule.head.predicate],
                        row: self.answers[answer].tuple.to_vec(),
                        premises: premises.to_vec(),
                    });
                    let atoms =
                        rule.body.iter().chain([&rule.head]).flat_map(|it| it.arguments.clone());
                    let compared = rule.comparisons.iter().flat_map(|&(a, _, b)| [a, b]);
                    found.names.extend(atoms.chain(compared).filter_map(|it| match it {
                        Argument::Constant(id) => Some(id),
                        Argument::Variable(_) => None,
                    }));
                }
            }
        }
        let names: FxHashMap<_, _> = found.names.iter().map(|&it| (self.root(it), it)).collect();
        for Derived { row, premises, .. } in &mut found.support.derived {
            row.iter_mut().for_each(|id| *id = *names.get(id).unwrap_or(id));
            *premises = premises.iter().filter_map(|it| places.get(it)).copied().collect();
        }
        found
    }
}
