//! On random knowledge bases that are not Horn, each effort's rows are certain, and its undecided rows include all
//! the other certain ones. The reference is an enumeration of models.

use itertools::Itertools;
use libtest_mimic::Trial;
use rayon::prelude::*;

use crate::{
    oracle::models::{Case, Rows},
    rewriting::individuals,
    support::{Sandbox, items, random, seeds},
};

pub fn trials() -> Vec<Trial> {
    trials![the_certain_rows_lie_between_them]
}

const EFFORTS: [&str; 3] = ["none", "bounds", "solve"];
/// The unnamed elements that models may have. More are tried while a row or a model is still unaccounted for.
const SIZES: [usize; 3] = [2, 5, 10];

/// What a run says of a query.
#[derive(Debug)]
struct Bounds {
    lower: Rows,
    upper: Option<Rows>,
}

#[derive(Debug)]
enum Verdict {
    Inconsistent,
    Answered { has_model: bool, queries: Vec<Bounds> },
}

fn verdict(case: &Case, sandbox: &Sandbox, effort: &str) -> Verdict {
    let meaning = if case.merges_names { "--no-unique-names" } else { "" };
    let output = sandbox.owlplan(&format!(
        "run o.ofn --queries q --data d.ttl --out {effort} --effort {effort} --undecided --json --time-limit 0 --check-datatypes {meaning}"
    ));
    if output.status == Some(3) {
        return Verdict::Inconsistent;
    }
    let summary = output.exits(0).json();
    let rows = |file: String| -> Rows {
        sandbox.read(&format!("{effort}/{file}.tsv")).lines().skip(1).map(individuals).collect()
    };
    let bounds = |at: usize| {
        let name = at.to_string();
        let query = items(&summary["queries"]).find(|it| it["name"] == name).unwrap();
        let lower = rows(name);
        let upper = match query["undecided"].as_u64() {
            _ if query["complete"] == true => Some(lower.clone()),
            Some(_) => Some(&lower | &rows(format!("{at}.undecided"))),
            None => None,
        };
        Bounds { lower, upper }
    };
    let queries = (0..case.queries.len()).map(bounds).collect();
    Verdict::Answered { has_model: summary["consistency_complete"] == true, queries }
}

/// Whether all that a verdict rules out is confirmed by the models. It panics if one refutes what the verdict claims.
fn is_confirmed(verdict: &Verdict, in_all_models: Option<&[Rows]>, context: &str) -> bool {
    match (verdict, in_all_models) {
        (Verdict::Inconsistent, rows) => {
            assert!(rows.is_none(), "there is a model: {context}");
            true
        }
        (Verdict::Answered { has_model, .. }, None) => !has_model,
        (Verdict::Answered { queries, .. }, Some(rows)) => {
            for (at, (bounds, rows)) in queries.iter().zip(rows).enumerate() {
                assert!(bounds.lower.is_subset(rows), "query {at} has only {rows:?}: {context}");
            }
            queries.iter().zip(rows).all(|(it, rows)| it.upper.iter().all(|it| rows.is_subset(it)))
        }
    }
}

fn judged(seed: u64) -> [Verdict; 3] {
    let (case, sandbox) = (Case::new(random(seed)), Sandbox::new());
    sandbox.write("o.ofn", case.ontology()).write("d.ttl", case.data());
    for (at, query) in case.queries.iter().enumerate() {
        sandbox.write(&format!("q/{at}.rq"), &query.text);
    }
    let verdicts = EFFORTS.map(|effort| verdict(&case, &sandbox, effort));
    let context = format!(
        "seed {seed}, merging names: {}\n{}\n{}\n{verdicts:?}",
        case.merges_names,
        case.ontology(),
        case.data()
    );
    let mut rows = None;
    let is_right = SIZES.into_iter().any(|size| {
        rows = case.rows_of_all_models(size);
        verdicts.iter().filter(|it| !is_confirmed(it, rows.as_deref(), &context)).count() == 0
    });
    assert!(is_right, "all the models have {rows:?}: {context}");
    verdicts
}

fn the_certain_rows_lie_between_them() {
    let cases: Vec<_> = seeds(150).into_par_iter().map(judged).collect();
    let answered = cases.iter().filter_map(|verdicts| {
        let queries = verdicts.each_ref().map(|it| match it {
            Verdict::Answered { queries, .. } => Some(queries),
            Verdict::Inconsistent => None,
        });
        Some(itertools::izip!(queries[0]?, queries[1]?, queries[2]?))
    });
    let queries = answered.flatten().collect_vec();
    let is_complete = |it: &Bounds| it.upper.as_ref() == Some(&it.lower);
    let by_bounds = queries.iter().filter(|it| !is_complete(it.0) && is_complete(it.1)).count();
    let by_cases = queries.iter().filter(|it| it.2.lower.len() > it.0.lower.len()).count();
    let (all, open) = (queries.len(), queries.iter().filter(|it| !is_complete(it.2)).count());
    println!(
        "of {all} queries, the bounds settle {by_bounds}, cases add rows to {by_cases}, and {open} stay open"
    );
    assert!(
        cases.len() < 100 || (by_bounds > all / 20 && by_cases > all / 20),
        "the cases test too little"
    );
    assert!(open <= all / 20, "too many stay open");
}
