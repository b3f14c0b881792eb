//! What follows from the ranges that axioms put an implied literal in.
//!
//! A named literal is simply tested. An implied one gets `Typed(D)` for each such range `D`, and here
//! each conjunction of those gets its clauses: it lies in a range that some axiom tests for, it is
//! empty, or it has one value.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_values::Samples;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    normaliser::Normaliser,
    pending::{ImpliedLiterals, Ranges},
};
use crate::{
    Inference,
    losses::Harm,
    tbox::{Body, Breach, Concept, Meaning, RangeId, Role, Rule, Symbol, conjunction, xyz},
};

/// The most conjunctions of ranges that are tried for one existential.
const MAX_CONJUNCTIONS: usize = 2000;

/// For each sample, whether its cell is in a range, if that is known.
type Verdicts = Vec<Option<bool>>;

/// A conjunction of ranges, and the samples whose cells it may have values in.
struct Case {
    ranges: Vec<RangeId>,
    cells: Vec<usize>,
}

impl Normaliser {
    /// `body ⊑ range`
    pub(super) fn assert_range(&mut self, body: &[Concept], range: RangeId) {
        let [x, ..] = xyz();
        let [typed, outside] =
            [Meaning::Typed, Meaning::OutOfRange].map(|it| self.plain(it(range)));
        self.constrain(Body::default().and(body, x).and(&[outside], x), &[x], Breach::Range);
        if !body.is_empty() {
            self.tbox.add(Rule::Implied(body.to_vec(), typed), self.origin);
        }
    }

    /// A concept that has no rules of its own.
    pub(super) fn plain(&mut self, meaning: Meaning) -> Concept {
        self.tbox.concept(meaning, |_, _| {})
    }

    pub(super) fn compile_datatypes(&mut self) {
        let Ranges { required, tested, implied } = std::mem::take(&mut self.ranges);
        if implied.is_empty() {
            return;
        }
        let fillers = implied.iter().filter_map(|it| Some((it.role, it.range?))).collect();
        let all = [&required, &tested, &fillers].into_iter().flatten().map(|&(_, range)| range);
        let all = all.sorted().dedup().collect_vec();
        let samples = Samples::of(all.iter().map(|&range| self.tbox.matcher(range)));
        let verdicts: FxHashMap<_, _> =
            all.iter().map(|&it| (it, samples.verdicts(self.tbox.matcher(it)))).collect();
        let mut done = FxHashSet::default();
        for literals in &implied {
            self.origin = literals.origin;
            let edge = &self.tbox.child_edges[&literals.role];
            let on_edge = |uses: &BTreeSet<(Role, RangeId)>| {
                uses.iter().filter(|it| edge.contains(&it.0)).map(|it| it.1).unique().collect_vec()
            };
            // A child may be merged with those of other existentials.
            let is_merged = self.at_most.iter().any(|it| edge.contains(&it.role));
            let others = [on_edge(&required), if is_merged { on_edge(&fillers) } else { vec![] }];
            let (others, tests) =
                (others.concat().into_iter().unique().collect_vec(), on_edge(&tested));
            let cases = cases(literals.range, &others, &verdicts, samples.values().len());
            if cases.len() > MAX_CONJUNCTIONS {
                self.lose(
                    "too many ranges may apply to its values",
                    Harm::adding([Symbol::Role(literals.role)]),
                );
            }
            for case in &cases {
                self.count_values(case, literals);
                if done.insert((case.ranges.clone(), tests.clone(), literals.role, literals.count))
                {
                    self.conclude(case, literals, &tests, &verdicts, &samples);
                }
            }
        }
    }

    fn typed(&mut self, case: &Case) -> Vec<Concept> {
        conjunction(case.ranges.iter().map(|&range| self.plain(Meaning::Typed(range))))
    }

    /// Asking for as many values as a range has says which they are, which takes counting.
    fn count_values(&mut self, case: &Case, literals: &ImpliedLiterals) {
        match (case.cells.len(), literals.count as usize) {
            (0, _) | (_, 1) => {}
            (1, _) => {
                let body = [self.typed(case), vec![self.mark(literals.existential)]].concat();
                let violation = self.violation();
                self.tbox.add(Rule::Implied(body, violation), self.origin);
            }
            (values, count) if values <= count => {
                let reason = "it may ask for all the values of a range, or more";
                self.lose(reason, Harm::adding([Symbol::Role(literals.role)]));
            }
            _ => {}
        }
    }

    /// Adds the clauses for one conjunction of ranges.
    fn conclude(
        &mut self,
        case: &Case,
        literals: &ImpliedLiterals,
        tests: &[RangeId],
        verdicts: &FxHashMap<RangeId, Verdicts>,
        samples: &Samples,
    ) {
        let (body, origin) = (self.typed(case), self.origin);
        let is_sure = |cell: usize| case.ranges.iter().all(|it| verdicts[it][cell] == Some(true));
        let lies_in = |test: &RangeId| {
            case.ranges.contains(test)
                || case.cells.iter().all(|&it| verdicts[test][it] == Some(true))
        };
        let (around, others): (Vec<_>, Vec<_>) = tests.iter().copied().partition(lies_in);
        let mut heads = Vec::new();
        match case.cells[..] {
            [] => heads.extend(self.tbox.uses(Inference::Empty).then(|| self.range_violation())),
            [only] if is_sure(only) && self.tbox.uses(Inference::Singleton) => {
                heads.push(self.must_be(Term::rdf(&samples.values()[only].literal())))
            }
            _ => {}
        }
        if self.tbox.uses(Inference::Subrange) {
            heads.extend(around.into_iter().map(|test| self.plain(Meaning::InRange(test))));
        }
        for head in heads.into_iter().filter(|_| !body.is_empty()) {
            self.tbox.add(Rule::Implied(body.clone(), head), origin);
        }
        // The samples, by the further tests that they may pass.
        let passed = |&cell: &usize| {
            others.iter().filter(|it| verdicts[it][cell] != Some(false)).collect_vec()
        };
        let groups = case.cells.iter().copied().into_group_map_by(passed);
        let (untested, count) = (groups.get(&Vec::new()), literals.count as usize);
        // If all the others lead to contradictions, the values must be just these.
        let are_few = |cells: &Vec<usize>| {
            cells.len() <= count && samples.are_all(cells.iter().map(|&it| &samples.values()[it]))
        };
        let is_tested = groups.keys().any(|tests| !tests.is_empty());
        if is_tested && untested.is_none_or(|it| it.len() < count || are_few(it)) {
            let values = groups.values().any(are_few).then_some(Symbol::Role(literals.role));
            let tests = others.iter().map(|&it| Symbol::Concept(self.plain(Meaning::InRange(it))));
            let harm = Harm::adding(tests.chain(values).collect_vec());
            self.lose("its value may lie in one or another tested range, which is not Horn", harm);
        } else if !case.cells.is_empty() && !case.cells.iter().any(|&cell| is_sure(cell)) {
            self.lose("it is not known whether its range has a value", Harm::adding([]));
        }
    }
}

/// The conjunctions of `own` with some of `others`, but for those to which one of them adds nothing.
fn cases(
    own: Option<RangeId>,
    others: &[RangeId],
    verdicts: &FxHashMap<RangeId, Verdicts>,
    samples: usize,
) -> Vec<Case> {
    let narrowed = |case: &Case, range: RangeId| Case {
        ranges: case.ranges.iter().copied().chain([range]).sorted().collect(),
        cells: case
            .cells
            .iter()
            .copied()
            .filter(|&it| verdicts[&range][it] != Some(false))
            .collect(),
    };
    let any = Case { ranges: Vec::new(), cells: (0..samples).collect() };
    let mut cases = vec![own.map(|own| narrowed(&any, own)).unwrap_or(any)];
    for &range in others.iter().filter(|&&it| Some(it) != own) {
        let adds = |case: &&Case| case.cells.iter().any(|&it| verdicts[&range][it] != Some(true));
        let more = cases.iter().filter(adds).map(|case| narrowed(case, range)).collect_vec();
        cases.extend(more);
        if cases.len() > MAX_CONJUNCTIONS {
            break;
        }
    }
    cases
}
