//! The oracle's chase checks that what `why` gives entails its fact, and does not with a statement less.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use itertools::Itertools;
use libtest_mimic::Trial;
use rayon::prelude::*;
use serde_json::Value;

use crate::{
    oracle::{
        Atom, DATA, KnowledgeBase, Query, Term,
        chase::Model,
        generate,
        write::{self, Names},
    },
    rewriting::individuals,
    support::{Sandbox, items, random, seeds},
};

pub fn trials() -> Vec<Trial> {
    trials![each_entails_its_fact_and_is_minimal]
}

/// The depth and the size of the chase that is tried first, and of the one that must confirm a proof.
const SHALLOW: (usize, usize) = (5, 90);
const DEEP: (usize, usize) = (14, 2500);

/// Whether a fact, or else a contradiction, is in each case of the chase. It is unknown if there are too many.
fn follows(
    base: &KnowledgeBase,
    fact: Option<&Query>,
    (depth, size): (usize, usize),
) -> Option<bool> {
    let (models, are_all) = Model::of_each_case(base, depth, size);
    let has_it =
        |it: &Model<'_>| it.inconsistent || fact.is_some_and(|fact| !it.answers(fact).is_empty());
    let holds = models.iter().all(has_it);
    (are_all || !holds).then_some(holds)
}

/// The query with the terms of one of its rows put in.
fn instance(query: &Query, row: &[usize]) -> Query {
    let term = |term| match query.selected.iter().position(|&it| term == Term::Variable(it)) {
        Some(at) => row[at].checked_sub(DATA).map_or(Term::Individual(row[at]), Term::Integer),
        None => term,
    };
    let atom = |atom: &Atom| match *atom {
        Atom::Class(class, member) => Atom::Class(class, term(member)),
        Atom::Property(property, from, to) => Atom::Property(property, term(from), term(to)),
        other => other,
    };
    Query { selected: Vec::new(), atoms: query.atoms.iter().map(atom).collect() }
}

/// The part of a knowledge base that some statements are. Names differ only where those assume it.
fn part<'s>(base: &KnowledgeBase, statements: impl Iterator<Item = &'s Value>) -> KnowledgeBase {
    let mut part = KnowledgeBase {
        individuals: base.individuals,
        merges_names: true,
        ..KnowledgeBase::default()
    };
    for statement in statements {
        let text = |field: &str| statement[field].as_str().unwrap();
        match text("kind") {
            "axiom" => part.axioms.push(
                base.axioms[text("file").trim_end_matches(".ttl").parse::<usize>().unwrap()]
                    .clone(),
            ),
            "triple" => {
                let is_it =
                    |it: &&Atom| items(&statement["triple"]).eq(&Names::default().triple(it));
                part.facts.push(
                    *base
                        .facts
                        .iter()
                        .find(is_it)
                        .unwrap_or_else(|| panic!("{statement} is not stated")),
                );
            }
            _ => {
                assert!(!base.merges_names, "{statement}");
                let names = text("functional")
                    .trim_start_matches("DifferentIndividuals(")
                    .trim_end_matches(')');
                let pair = individuals(&names.replace(' ', "\t"));
                part.facts.push(Atom::Different(pair[0], pair[1]));
            }
        }
    }
    part
}

fn check(base: &KnowledgeBase, fact: Option<&Query>, proof: &Value, context: &str) {
    let statements = items(&proof["justification"]).collect_vec();
    let whole = part(base, statements.iter().copied());
    let is_refuted = [SHALLOW, DEEP].into_iter().all(|it| follows(&whole, fact, it) == Some(false));
    assert!(!is_refuted, "{context}: it does not follow from {proof:#}");
    for left_out in
        statements.iter().filter(|it| proof["minimal"] == true && it["kind"] != "unique_names")
    {
        let rest = part(base, statements.iter().copied().filter(|it| it != left_out));
        assert_ne!(
            follows(&rest, fact, SHALLOW),
            Some(true),
            "{context}: {left_out} is needless in {proof:#}"
        );
    }
}

/// Explains a row of each query of a case, or else its violations, and gives the proofs once they are checked.
fn proofs(seed: u64) -> Vec<Value> {
    let generate = if seed.is_multiple_of(4) { generate::crowded_case } else { generate::case };
    let ((base, queries), sandbox) = (generate(random(seed)), Sandbox::new());
    let meaning = if base.merges_names { "--no-unique-names" } else { "" };
    let mut inputs = format!("{meaning} --check-datatypes --json --data d.nt");
    // Each axiom has a file of its own, by which it is known again.
    for (number, axiom) in base.axioms.iter().enumerate() {
        let alone = KnowledgeBase { axioms: vec![axiom.clone()], ..KnowledgeBase::default() };
        sandbox.write(&format!("{number}.ttl"), write::ontology(&alone));
        inputs += &format!(" --{} {number}.ttl", if number == 0 { "ontology" } else { "import" });
    }
    sandbox.write("d.nt", Names::default().triples(&base.facts));
    let explain = |fact: Option<&Query>| {
        let text =
            fact.map(|it| format!("'{}'", Names::default().triples(&it.atoms))).unwrap_or_default();
        let output = sandbox.owlplan(&format!("why {text} {inputs}"));
        let proofs = output.json()["proofs"].as_array().cloned().unwrap_or_default();
        let context = format!("seed {seed}, {text}");
        proofs.iter().for_each(|proof| check(&base, fact, proof, &context));
        assert_eq!(
            proofs.is_empty(),
            output.status == Some(0) && fact.is_none(),
            "{context}: {output:?}"
        );
        proofs
    };
    let (mut proofs, model) = (explain(None), Model::chase(&base, SHALLOW.0, SHALLOW.1, 0));
    if proofs.is_empty() && model.choices == 0 && !model.inconsistent {
        let facts = queries.iter().filter_map(|it| Some(instance(it, model.answers(it).last()?)));
        proofs.extend(facts.flat_map(|fact| explain(Some(&fact))));
    }
    proofs
}

fn each_entails_its_fact_and_is_minimal() {
    let (all, minimal) = (AtomicUsize::new(0), AtomicUsize::new(0));
    seeds(100).into_par_iter().flat_map(proofs).for_each(|proof| {
        all.fetch_add(1, Relaxed);
        minimal.fetch_add(usize::from(proof["minimal"] == true), Relaxed);
    });
    let (all, minimal) = (all.into_inner(), minimal.into_inner());
    assert!(
        all >= seeds(100).count() && 100 * minimal >= 98 * all,
        "{minimal} of {all} are known to be minimal"
    );
}
