//! The rows of the outputs, and what is known of each.

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_rewriting::logic::Asked;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use crate::{
    chase::{Chase, Element, Fact, Halt, StepId},
    model::Model,
};

/// Rows of one output, in N-Triples syntax.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// Some that hold in every model.
    pub certain: Vec<Vec<String>>,
    /// The only others that may, unless any may.
    pub open: Option<Vec<Vec<String>>>,
}

pub(super) type RowId = u32;
/// The number of an output, and the terms.
type Row = (usize, SmallVec<[Element; 4]>);

#[derive(Clone, Copy, PartialEq)]
enum Status {
    /// It was known to be certain.
    Known,
    Open,
    Proved,
    Refuted,
}

/// A column of a row.
#[derive(Clone, Copy)]
enum Source {
    Answer(usize),
    Constant(Element),
}

/// How the answers to a question make rows.
struct Form {
    columns: Vec<Source>,
    distinct: Vec<[Source; 2]>,
}

pub(super) struct Table<'t> {
    asked: &'t [Asked],
    forms: Vec<Form>,
    rows: IndexMap<Row, Status, FxBuildHasher>,
    /// For each output, whether a row that is not listed is refuted.
    is_bounded: Vec<bool>,
    /// The text that each given open row had. The chase has one spelling for each value.
    spellings: Vec<(RowId, Vec<String>)>,
    /// How many open rows have been proved or refuted.
    pub decided: usize,
}

impl<'t> Table<'t> {
    pub fn new(asked: &'t [Asked], outputs: Vec<Rows>, chase: &mut Chase<'_>) -> Self {
        let form = |Asked { question, row, distinct, .. }: &Asked| {
            let mut source = |term: Term| match question.head.iter().position(|&it| it == term) {
                Some(at) => Source::Answer(at),
                None => Source::Constant(chase.element(term.rdf_text().unwrap_or_default())),
            };
            Form {
                columns: row.iter().copied().map(&mut source).collect(),
                distinct: distinct.iter().map(|it| it.map(&mut source)).collect(),
            }
        };
        let forms = asked.iter().map(form).collect();
        let is_bounded = outputs.iter().map(|it| it.open.is_some()).collect();
        let mut table = Self {
            asked,
            forms,
            rows: IndexMap::default(),
            is_bounded,
            spellings: Vec::new(),
            decided: 0,
        };
        for (output, Rows { certain, open }) in outputs.into_iter().enumerate() {
            let mut row =
                |texts: &[String]| (output, texts.iter().map(|it| chase.element(it)).collect());
            table.rows.extend(certain.iter().map(|it| (row(it), Status::Known)));
            for texts in open.into_iter().flatten() {
                let entry = table.rows.entry(row(&texts));
                table.spellings.push((entry.index() as RowId, texts));
                entry.or_insert(Status::Open);
            }
        }
        table
    }

    pub fn is_open(&self, row: RowId) -> bool {
        self.rows[row as usize] == Status::Open
    }

    pub fn is_decided(&self) -> bool {
        self.is_bounded.iter().all(|&it| it) && !self.rows.values().contains(&Status::Open)
    }

    pub fn prove(&mut self, row: RowId) {
        self.rows[row as usize] = Status::Proved;
        self.decided += 1;
    }

    /// The row that some names give as an answer to a question, if it is open.
    fn open_row(&mut self, question: usize, names: &[Element]) -> Option<RowId> {
        let (form, output) = (&self.forms[question], self.asked[question].output);
        let term = |source: Source| match source {
            Source::Answer(at) => names[at],
            Source::Constant(element) => element,
        };
        form.distinct.iter().all(|&[a, b]| term(a) != term(b)).then_some(())?;
        let row = (output, form.columns.iter().copied().map(term).collect());
        let number = match self.rows.get_index_of(&row) {
            None if !self.is_bounded[output] => self.rows.insert_full(row, Status::Open).0,
            known => known?,
        };
        Some(number as RowId).filter(|&it| self.is_open(it))
    }

    /// The same for an answer of the chase, if it is about names.
    pub fn open_row_of(&mut self, answer: Fact, chase: &Chase<'_>) -> Option<RowId> {
        let (question, terms) = &chase.facts.tuples[answer.terms[0] as usize];
        terms
            .iter()
            .all(|&it| chase.elements.text(it).is_some())
            .then(|| self.open_row(*question as usize, terms))?
    }

    /// Each open row that the chase has, with the steps of an answer and of the merges that give it those names.
    pub fn open_rows(
        &mut self,
        chase: &mut Chase<'_>,
    ) -> Result<IndexMap<RowId, Vec<StepId>, FxBuildHasher>, Halt> {
        let (names, mut found) = (chase.names(), IndexMap::default());
        let mut seen = FxHashSet::default();
        for step in chase.answers.clone() {
            let (question, terms) = chase.facts.tuples[chase.fact(step).terms[0] as usize].clone();
            let roots = terms.iter().map(|&it| chase.elements.root(it)).collect_vec();
            let each = roots.iter().map(|it| names.get(it).map_or(&[][..], |it| it)).collect_vec();
            if each.iter().any(|it| it.len() > 1) && !seen.insert((question, roots)) {
                continue;
            }
            for others in each.into_iter().map(|it| it.iter().copied()).multi_cartesian_product() {
                chase.budget = chase.budget.checked_sub(1).ok_or(Halt::Spent)?;
                if let Some(row) = self.open_row(question as usize, &others) {
                    let merges =
                        terms.iter().zip(others).filter_map(|(&a, b)| chase.equality(a, b));
                    found.entry(row).or_insert_with(|| merges.chain([step]).collect());
                }
            }
        }
        Ok(found)
    }

    /// Whether the chase could refute something, if it is a model.
    pub fn lacks_an_open_row(&mut self, chase: &mut Chase<'_>) -> Result<bool, Halt> {
        let found = self.open_rows(chase)?.len();
        Ok(self.is_bounded.contains(&false)
            || found < self.rows.values().filter(|&&it| it == Status::Open).count())
    }

    /// Refutes all the rows but those of a model, whose nodes have these `names`.
    pub fn keep_those_of(
        &mut self,
        model: &Model<'_>,
        names: &[Vec<Element>],
        budget: &mut u64,
    ) -> Result<(), Halt> {
        let in_doubt: FxHashSet<_> =
            self.rows.iter().filter(|it| *it.1 == Status::Open).map(|(row, _)| row.0).collect();
        let mut kept = FxHashSet::default();
        for (number, Asked { question, output, .. }) in self.asked.iter().enumerate() {
            if self.is_bounded[*output] && !in_doubt.contains(output) {
                continue;
            }
            for nodes in model
                .matches(&question.head, &question.body, &question.named)?
                .into_iter()
                .sorted_unstable()
            {
                for terms in nodes
                    .iter()
                    .map(|&it| names[it as usize].iter().copied())
                    .multi_cartesian_product()
                {
                    *budget = budget.checked_sub(1).ok_or(Halt::Spent)?;
                    kept.extend(self.open_row(number, &terms));
                }
            }
        }
        self.is_bounded.fill(true);
        for (_, status) in (0..)
            .zip(self.rows.values_mut())
            .filter(|(row, it)| **it == Status::Open && !kept.contains(row))
        {
            *status = Status::Refuted;
            self.decided += 1;
        }
        Ok(())
    }

    /// The rows that have been proved, and those that are still open.
    pub fn into_rows(self, chase: &Chase<'_>) -> Vec<Rows> {
        let mut outputs = self
            .is_bounded
            .iter()
            .map(|it| Rows { certain: Vec::new(), open: it.then(Vec::new) })
            .collect_vec();
        let mut spellings = self.spellings.into_iter().into_group_map();
        for (number, ((output, terms), status)) in (0..).zip(self.rows) {
            let rows = match (status, &mut outputs[output]) {
                (Status::Proved, Rows { certain, .. }) => certain,
                (Status::Open, Rows { open: Some(open), .. }) => open,
                _ => continue,
            };
            let spelt = || {
                vec![
                    terms
                        .iter()
                        .map(|&it| chase.elements.text(it).unwrap_or_default().to_owned())
                        .collect(),
                ]
            };
            rows.extend(spellings.remove(&number).unwrap_or_else(spelt));
        }
        outputs
    }
}
