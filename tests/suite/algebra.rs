//! Random SPARQL queries against spareval's own evaluation, on all that the chase derives about named
//! individuals. That shares no join, negation, path or aggregate with owlplan.

use std::{collections::BTreeSet, sync::mpsc, thread, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan_datalog::Pass;
use owlplan_input::vocabulary::TYPE;
use oxrdf::{Dataset, GraphName, NamedNode, Quad};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use spareval::{CancellationToken, QueryEvaluationError, QueryEvaluator, QueryResults};
use spargebra::SparqlParser;

use crate::{
    oracle::{
        Atom, DATA, KnowledgeBase, Query, Term,
        chase::Model,
        generate,
        sparql::{self, CLASSES, PROPERTIES},
        write::{self, Names},
    },
    shrink::{Parts, shrinking},
    support::{NS, PREFIXES, Sandbox, TARGETS, on_each_engine, random, seeds},
};

const QUERIES: usize = 12;

/// Makes a query over so many individuals, for bags or for sets.
type Maker = fn(&mut ChaCha8Rng, usize, bool) -> String;

pub fn trials() -> Vec<Trial> {
    let plain = on_each_engine("algebra::agrees_with_spareval", |it| agrees(it, sparql::query, 60));
    let wide =
        on_each_engine("algebra::so_do_joins_of_unions", |it| agrees(it, sparql::wide_query, 8));
    plain.into_iter().chain(wide).collect()
}

fn agrees(engine: &str, make: Maker, count: u64) {
    let seeds = seeds(if engine == "native" { count } else { count / 4 });
    let tried = (seeds.end - seeds.start) as usize * QUERIES;
    let with_rows: usize = seeds
        .into_par_iter()
        .map(|seed| shrinking(|parts| compare(seed, engine, make, parts)))
        .sum();
    assert!(with_rows * 5 > tried, "only {with_rows} of {tried} queries had a row to compare");
}

/// Gives the number of the case's queries that have a row.
fn compare(seed: u64, engine: &str, make: Maker, parts: &Parts) -> usize {
    let (mut base, _) = generate::case(random(seed));
    let mut random = random(!seed);
    // With sets, a variable may match an implied individual, which the named ones do not show.
    let bags = random.random_bool(0.6);
    base.axioms.retain(|axiom| {
        let axiom = format!("{axiom:?}");
        let may_clash = ["Not(", "AtMostOne(", "Disjoint(", "Key(", "Is(", "Within("];
        !may_clash.iter().any(|it| axiom.contains(it)) && (bags || !axiom.contains("AtLeast("))
    });
    base.facts.retain(|fact| !matches!(fact, Atom::Different(..) | Atom::Property(DATA.., ..)));
    let individual =
        |random: &mut _| Term::Individual(RngExt::random_range(random, 0..base.individuals));
    let edges = (0..2 * base.individuals).map(|at| {
        Atom::Property(at % PROPERTIES, individual(&mut random), individual(&mut random))
    });
    let edges = edges.collect_vec();
    base.facts.extend(edges);
    parts.thin(&mut base.axioms);
    parts.thin(&mut base.facts);
    let closure = closure(&base, 6);
    if closure != self::closure(&base, 9) {
        return 0;
    }

    let sandbox = Sandbox::new();
    let declared = (0..PROPERTIES).map(|at| format!(":p{at} a owl:ObjectProperty .\n")).join("");
    sandbox.write("o.ttl", write::ontology(&base) + &declared);
    sandbox.write("d.nt", Names::default().triples(&base.facts));
    let queries = (0..QUERIES).map(|_| make(&mut random, base.individuals, bags)).collect_vec();
    for (at, query) in queries.iter().enumerate() {
        sandbox.write(&format!("q/{at}.rq"), format!("{PREFIXES}{query}"));
    }
    let off = Pass::ALL
        .iter()
        .filter(|_| random.random_bool(0.1))
        .map(|pass| format!("--no-pass {pass}"))
        .join(" ");
    let options = format!(
        "--target {} {off} {}",
        TARGETS.choose(&mut random).unwrap(),
        if bags { "--bags" } else { "" }
    );
    let planned = sandbox
        .owlplan(&format!("o.ttl --queries q --sample d.nt --time-limit 0 {options}"))
        .exits(0);
    if planned.stderr.contains("not used in full") {
        return 0;
    }
    sandbox.owlplan(&format!("run --plans plans --data d.nt --engine {engine} --out out")).exits(0);
    if engine == "native" {
        // Only these plans know of the steps.
        let bags = if bags { "--bags" } else { "" };
        sandbox.owlplan(&format!("run o.ttl --queries q --data d.nt {bags} --out live")).exits(0);
        for (at, query) in queries.iter().enumerate() {
            let [live, saved] = ["live", "out"].map(|it| sandbox.read(&format!("{it}/{at}.tsv")));
            assert_eq!(live, saved, "seed {seed}\n{query}");
        }
    }
    let has_rows = |&(at, query): &(usize, &String)| {
        let found = sandbox.read(&format!("out/{at}.tsv"));
        let found = found.split_terminator('\n').skip(1).map(str::to_owned).sorted().collect_vec();
        let Some(mut expected) = evaluate(query, &closure) else { return false };
        if !bags {
            expected.dedup();
        }
        let short = |text: String| text.replace(NS, "").replace(TYPE, "a").replace(PREFIXES, "");
        assert!(
            found == expected,
            "{}",
            short(format!(
                "seed {seed}, {options}\n{query}\n{}{}\nfound {found:?}\nexpected {expected:?}",
                sandbox.read("o.ttl"),
                sandbox.read("d.nt")
            ))
        );
        !expected.is_empty()
    };
    queries.iter().enumerate().filter(has_rows).count()
}

/// The triples about named individuals that a chase of this depth derives.
fn closure(base: &KnowledgeBase, depth: usize) -> BTreeSet<[String; 3]> {
    let model = Model::chase(base, depth, 600, 0);
    let [x, y] = [0, 1].map(Term::Variable);
    let classes =
        (0..CLASSES).map(Some).chain([None]).map(|class| (vec![0], Atom::Class(class, x)));
    let properties = (0..PROPERTIES).map(|property| (vec![0, 1], Atom::Property(property, x, y)));
    let mut triples = BTreeSet::new();
    for (selected, atom) in classes.chain(properties) {
        for row in model.answers(&Query { selected, atoms: vec![atom] }) {
            triples.insert(Names::default().triple(&match atom {
                Atom::Class(class, _) => Atom::Class(class, Term::Individual(row[0])),
                Atom::Property(it, ..) => {
                    Atom::Property(it, Term::Individual(row[0]), Term::Individual(row[1]))
                }
                other => other,
            }));
        }
    }
    triples
}

/// The rows as sorted lines, unless spareval's nested loops take too long, as on one query in hundreds.
fn evaluate(query: &str, triples: &BTreeSet<[String; 3]>) -> Option<Vec<String>> {
    let (token, (_running, ended)) = (CancellationToken::new(), mpsc::channel::<()>());
    let evaluator =
        QueryEvaluator::new().without_optimizations().with_cancellation_token(token.clone());
    thread::spawn(move || {
        ended.recv_timeout(Duration::from_secs(5)).unwrap_err();
        token.cancel();
    });
    let quad = |triple: &[String; 3]| {
        let [subject, predicate, object] =
            triple.each_ref().map(|it| it.parse::<NamedNode>().unwrap());
        Quad::new(subject, predicate, object, GraphName::DefaultGraph)
    };
    let dataset: Dataset = triples.iter().map(quad).collect();
    let query = SparqlParser::new().parse_query(&format!("{PREFIXES}{query}")).unwrap();
    let Ok(QueryResults::Solutions(solutions)) = evaluator.prepare(&query).execute(&dataset) else {
        panic!("{query} has no solutions");
    };
    let line = |solution: spareval::QuerySolution| {
        solution
            .values()
            .iter()
            .map(|term| term.as_ref().map(ToString::to_string).unwrap_or_default())
            .join("\t")
    };
    match solutions.map_ok(line).try_collect::<_, Vec<_>, _>() {
        Err(QueryEvaluationError::Cancelled) => None,
        lines => Some(lines.unwrap().into_iter().sorted().collect()),
    }
}
