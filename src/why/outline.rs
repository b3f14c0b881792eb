//! A proof as the lines of a tree. A step is shown once, and what repeats is folded.

use itertools::Itertools;
use owlplan_system::monitor::count;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::{Proof, Statement, Step};

/// So many of one kind are shown before the others are folded.
const ALIKE: usize = 3;
/// Fewer than this are not worth folding.
const FOLDED: usize = 6;

#[derive(Serialize)]
pub(crate) struct Line<'p> {
    pub depth: usize,
    /// Whether it is the last at its depth below the line that it hangs on.
    pub is_last: bool,
    /// The step, unless it stands for some that are folded.
    pub step: Option<&'p Step>,
    /// What the step is by, or what is folded.
    pub note: String,
}

enum Item {
    Step(usize),
    /// So many are left out beside the others.
    Beside(usize),
    /// So many are left out on the way down to a step.
    Above(usize, usize),
}

/// What a step repeats if another has the same.
type Kind<'p> = (&'static str, Option<&'p String>);

fn kind(step: &Step) -> Kind<'_> {
    (step.kind, step.axiom.as_ref())
}

impl Proof {
    pub(crate) fn outline(&self) -> Vec<Line<'_>> {
        let mut heights = Vec::<usize>::new();
        for step in &self.steps {
            heights.push(step.premises.iter().map(|&it| heights[it] + 1).max().unwrap_or(0));
        }
        let (mut lines, mut shown, mut path) = (Vec::new(), FxHashSet::default(), Vec::new());
        let mut pending = vec![(Item::Step(self.steps.len() - 1), 0, true)];
        while let Some((item, depth, is_last)) = pending.pop() {
            path.truncate(depth);
            let item = match item {
                Item::Step(number) if !shown.contains(&number) => {
                    self.skip(number, &path, &heights)
                }
                other => other,
            };
            let (step, note, below) = match item {
                Item::Beside(left_out) => {
                    (None, format!("… {} like these", count(left_out, "more step")), Vec::new())
                }
                Item::Above(left_out, next) => (
                    None,
                    format!("… {} by the same axioms, down to", count(left_out, "more step")),
                    vec![Item::Step(next)],
                ),
                Item::Step(number) => {
                    let step = &self.steps[number];
                    match shown.insert(number) || step.premises.is_empty() {
                        true => (Some(step), note(step), self.premises(step)),
                        false => (Some(step), "see above".to_owned(), Vec::new()),
                    }
                }
            };
            path.push(step.map(kind));
            lines.push(Line { depth, is_last, step, note });
            pending.extend(
                below.into_iter().rev().enumerate().map(|(at, item)| (item, depth + 1, at == 0)),
            );
        }
        lines
    }

    fn premises(&self, step: &Step) -> Vec<Item> {
        let is_path = step.premises.len() > ALIKE + FOLDED
            && matches!(step.kind, "axiom" | "rule" | "equality");
        let runs = folded(&step.premises, |&it| is_path.then(|| kind(&self.steps[it])));
        runs.into_iter().map(|run| run.map_or_else(Item::Beside, |&it| Item::Step(it))).collect()
    }

    /// A step itself, or the way past those from it on that only repeat what the steps on the `path` above it apply.
    fn skip(&self, first: usize, path: &[Option<Kind<'_>>], heights: &[usize]) -> Item {
        let step = &self.steps[first];
        if step.axiom.is_none() || path.iter().filter(|&&it| it == Some(kind(step))).count() < ALIKE
        {
            return Item::Step(first);
        }
        let tallest = |&number: &usize| {
            self.steps[number].premises.iter().copied().max_by_key(|&it| heights[it])
        };
        let repeats = std::iter::successors(Some(first), tallest).take_while(|&it| {
            self.steps[it].kind != "cases" && path.contains(&Some(kind(&self.steps[it])))
        });
        match repeats.enumerate().last() {
            Some((left_out @ FOLDED.., next)) => Item::Above(left_out, next),
            _ => Item::Step(first),
        }
    }

    /// The statements of the justification, with a count in the place of many triples of one property.
    pub(crate) fn listing(&self) -> Vec<Result<&Statement, usize>> {
        folded(&self.justification, |it| it.triple.as_ref().map(|triple| &triple[1]))
    }
}

/// Some items, with a count in the place of each long run of those whose kinds have been seen often. The last
/// one stays.
fn folded<'i, T, K: Eq + std::hash::Hash>(
    items: &'i [T],
    kind: impl Fn(&'i T) -> Option<K>,
) -> Vec<Result<&'i T, usize>> {
    let mut seen = FxHashMap::<K, usize>::default();
    let runs = items.iter().enumerate().chunk_by(|&(at, item)| {
        let count = kind(item).map(|kind| *seen.entry(kind).and_modify(|it| *it += 1).or_insert(1));
        count > Some(ALIKE) && at + 1 < items.len()
    });
    let runs = runs
        .into_iter()
        .map(|(repeats, run)| (repeats, run.map(|(_, item)| Ok(item)).collect_vec()));
    runs.flat_map(
        |(repeats, run)| if repeats && run.len() >= FOLDED { vec![Err(run.len())] } else { run },
    )
    .collect()
}

fn note(step: &Step) -> String {
    match step.kind {
        _ if let Some(axiom) = &step.axiom => return format!("by {axiom}"),
        "equality" => "by equality",
        "unique_names" => "by the unique name assumption",
        "datatypes" => "by the meaning of the datatypes",
        "elimination" if step.fact != "a contradiction" => "since the other cases are ruled out",
        "cases" => "in each case",
        "stated" | "supposed" => step.kind,
        _ => "",
    }
    .to_owned()
}
