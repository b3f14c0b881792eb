//! From statements that give a fact to a minimal set of them, with its proof.

use itertools::Itertools;
use owlplan_rewriting::logic::{Clause, Question, clauses_of_question};
use owlplan_system::resources::{Resources, Stop};
use rustc_hash::FxHashSet;

use crate::{
    Meaning, Proof,
    chase::{Chase, Halt, Reason, StepId},
    readable,
};

/// The work that one attempt at a proof may take, and the further work for each triple.
const WORK: u64 = 5_000_000;
const WORK_FOR_A_TRIPLE: u64 = 300;
/// An attempt without one of the statements of a proof may take this fraction of that.
const WITHOUT_ONE: u64 = 16;

/// Statements, and what may follow from them. Triples are in N-Triples syntax.
#[derive(Default)]
pub struct Problem<'a> {
    /// The clauses of some axioms.
    pub clauses: Vec<&'a Clause>,
    /// Those of some instances of the rules that have none of their own.
    pub instances: &'a [Clause],
    /// Stated triples.
    pub triples: Vec<[String; 3]>,
    /// Triples that are supposed for the sake of the question, and are in no justification.
    pub supposed: Vec<[String; 3]>,
    /// With none, it is a contradiction that is to follow.
    pub question: Option<&'a Question>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Statement {
    Axiom(u32),
    Triple(u32),
}

/// A proof from as few of the statements as give one, unless none is found.
pub fn justify(
    problem: &Problem<'_>,
    meaning: &Meaning<'_>,
    resources: &Resources,
) -> Result<Option<Proof>, Stop> {
    let attempt = || {
        let axioms =
            problem.clauses.iter().filter_map(|it| it.axiom).unique().map(Statement::Axiom);
        let all =
            axioms.chain((0..problem.triples.len() as u32).map(Statement::Triple)).collect_vec();
        let Some((_, used)) =
            Search::new(problem, &problem.clauses, meaning, resources)?.proof(&all)?
        else {
            return Ok(None);
        };
        // A proof may use one clause of an axiom whose others make some other statement needless.
        let axioms: FxHashSet<_> = used.iter().collect();
        let clauses = meaning.ontology.clauses().iter().chain(problem.instances);
        let clauses =
            clauses.filter(|it| it.axiom.is_some_and(|it| axioms.contains(&Statement::Axiom(it))));
        let clauses = clauses.collect_vec();
        // A triple may be needed only to have its individual exist, and then no step uses it.
        let is_kept = |it: &&Statement| axioms.contains(it) || matches!(it, Statement::Triple(_));
        for statements in [&used, &all.iter().filter(is_kept).copied().collect()] {
            let mut search = Search::new(problem, &clauses, meaning, resources)?;
            let needed = search.needed(statements, true)?;
            if let Some((step, _)) = search.proof(&needed)? {
                return Ok(Some(readable::proof(&search.chase, step, problem, search.is_minimal)));
            }
        }
        Ok(None)
    };
    match attempt() {
        Err(Halt::Stopped(stop)) => Err(stop),
        result => Ok(result.unwrap_or(None)),
    }
}

struct Search<'s> {
    problem: &'s Problem<'s>,
    chase: Chase<'s>,
    work: u64,
    /// Whether each statement that was kept is known to be needed.
    is_minimal: bool,
}

impl<'s> Search<'s> {
    fn new(
        problem: &'s Problem<'s>,
        clauses: &[&Clause],
        meaning: &Meaning<'s>,
        resources: &'s Resources,
    ) -> Result<Self, Halt> {
        let asked = clauses_of_question(problem.question.map_or(&[], std::slice::from_ref));
        let mut chase =
            Chase::new(asked.iter().chain(clauses.iter().copied()), *meaning, resources)?;
        chase.enable(None)?;
        for (number, triple) in (problem.triples.len() as u32..).zip(&problem.supposed) {
            chase.state(triple.each_ref().map(String::as_str), number);
        }
        let work = WORK + WORK_FOR_A_TRIPLE * problem.triples.len() as u64;
        Ok(Self { problem, chase, work, is_minimal: true })
    }

    fn add(&mut self, statements: &[Statement]) -> Result<(), Halt> {
        self.chase.budget = u64::MAX;
        for &statement in statements {
            match statement {
                Statement::Axiom(axiom) => self.chase.enable(Some(axiom))?,
                Statement::Triple(number) => {
                    let triple = &self.problem.triples[number as usize];
                    self.chase.state(triple.each_ref().map(String::as_str), number);
                }
            }
        }
        Ok(())
    }

    /// Adds some statements, and gives the last step of a proof, with those of them that it uses in their order there.
    fn proof(
        &mut self,
        statements: &[Statement],
    ) -> Result<Option<(StepId, Vec<Statement>)>, Halt> {
        self.add(statements)?;
        self.chase.budget = self.work;
        let Some(last) = self.chase.prove()? else { return Ok(None) };
        let steps = self.chase.settle(&[last], &mut FxHashSet::default());
        let used = steps.into_iter().filter_map(|it| match self.chase.steps[it as usize].reason {
            Reason::Clause(axiom) | Reason::Transitive(axiom) => axiom.map(Statement::Axiom),
            Reason::Triple(number) if (number as usize) < self.problem.triples.len() => {
                Some(Statement::Triple(number))
            }
            _ => None,
        });
        // Of two statements that would each do, the later one is dropped.
        let (axioms, triples): (Vec<_>, Vec<_>) =
            used.unique().partition(|it| matches!(it, Statement::Axiom(_)));
        Ok(Some((last, [axioms, triples].concat())))
    }

    /// Those of some statements that a proof needs beside what the chase has, by Junker's QuickXplain. It adds
    /// and undoes halves, so the statements of a long path are each added only a few times.
    fn needed(
        &mut self,
        statements: &[Statement],
        has_grown: bool,
    ) -> Result<Vec<Statement>, Halt> {
        self.chase.budget =
            self.work / WITHOUT_ONE + WORK_FOR_A_TRIPLE * self.problem.triples.len() as u64;
        match has_grown.then(|| self.chase.prove()) {
            Some(Ok(Some(_))) => return Ok(Vec::new()),
            Some(Err(Halt::Spent)) => self.is_minimal = false,
            Some(Err(stopped)) => return Err(stopped),
            Some(Ok(None)) | None => {}
        }
        if statements.len() < 2 {
            return Ok(statements.to_vec());
        }
        let ((first, second), before) =
            (statements.split_at(statements.len() / 2), self.chase.mark());
        self.add(first)?;
        let second = self.needed(second, true)?;
        self.chase.undo(before);
        self.add(&second)?;
        let first = self.needed(first, !second.is_empty())?;
        self.chase.undo(before);
        Ok([first, second].concat())
    }
}
