//! The reference material in `OWLPLAN_SHARED`: benchmark suites, random cases and real ontologies.

use std::{collections::BTreeSet, fs, path::PathBuf};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan_input::Source;
use rand::{RngExt, seq::IndexedRandom};
use serde_json::Value;

use crate::{
    oracle::{
        Atom, Axiom, KnowledgeBase, Left, Query, Right, Term, chase::Model, read::Reader,
        write::Names,
    },
    rewriting::individuals,
    support::{self, ROOT, Sandbox, needing, on_each_engine, only_answers, random},
};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        suites_on_native,
        suites_on_clingo,
        real_ontologies_are_planned,
        large_ontologies_include_the_chase,
        the_generators_own_output,
        clippers_programs_are_optimal,
        the_w3cs_query_tests,
        the_w3cs_entailment_tests,
        the_w3cs_owl_tests,
        the_w3cs_graph_and_update_tests,
        the_cases_are_explained,
        expressive_ontologies_are_decided,
        so_are_cases_that_are_not_horn,
    ];
    trials.extend(needing("IDLV", trials![suites_on_idlv, bench_checks_and_compares]));
    trials.extend(on_each_engine("shared::published_queries", published_queries));
    trials.extend(on_each_engine("shared::horn_shiq_cases", |engine| {
        cases("horn-shiq.jsonl", &format!("--strict --engine {engine}"))
    }));
    trials.extend(on_each_engine("shared::cases_beyond_shiq", |engine| {
        cases(
            "beyond-shiq.jsonl",
            &format!("--no-unique-names --check-datatypes --engine {engine}"),
        )
    }));
    needing("OWLPLAN_SHARED", trials)
}

/// Runs one of the reference material's own tools on the binary, and gives what it prints.
fn tool(name: &str, arguments: &str) -> String {
    let root = PathBuf::from(std::env::var_os("OWLPLAN_SHARED").unwrap()).canonicalize().unwrap();
    linked(&root)
        .shell(&format!("python3 s/tools/{name} \"$(command -v owlplan)\" {arguments} || true"))
        .stdout
}

fn published_queries(engine: &str) {
    check_answers("s/real s/faults/sparql s/faults/owl s/faults/expressions", engine);
}

/// Each case in some folders has what is expected of it.
pub fn check_answers(folders: &str, engine: &str) {
    let report = tool("check-answers", &format!("{folders} -- --engine {engine}"));
    let (right, all) = report.trim_end().trim_end_matches(" right").split_once('/').expect(&report);
    assert!(right == all && right != "0", "{report}");
}

/// How many queries of some cases are proven complete, not proven, short of rows, failed and wrong.
fn completeness(cases: &str) -> [usize; 5] {
    let report = tool("check-complete", cases);
    let counts = report.lines().last().unwrap().split(' ').filter_map(|it| it.parse().ok());
    println!("{report}");
    counts.collect_array().expect(&report)
}

fn expressive_ontologies_are_decided() {
    assert_eq!(completeness("s/expressive"), [99, 0, 0, 0, 0]);
}

fn so_are_cases_that_are_not_horn() {
    assert_eq!(completeness("s/cases/non-horn.jsonl"), [761, 1, 0, 0, 0]);
}

/// Runs so many `cases`. Those that are not right must be the ones in `tests/conformance/<list>.tsv`, each
/// with its verdict there.
fn conformance(list: &str, cases: usize, arguments: &str) {
    let report = tool("conformance", &format!("s/conformance/{arguments}"));
    let total = report.lines().last().and_then(|line| line.strip_prefix("total")).expect(&report);
    assert_eq!(
        total.split_whitespace().map(|count| count.parse::<usize>().unwrap()).sum::<usize>(),
        cases
    );
    let verdicts = report.lines().filter(|line| line.contains('\t') && !line.starts_with("right"));
    let found: BTreeSet<_> = verdicts.map(|line| line.split('\t').take(2).join("\t")).collect();
    let expected = fs::read_to_string(format!("{ROOT}/tests/conformance/{list}.tsv")).unwrap();
    let expected: BTreeSet<_> = expected.lines().map(String::from).collect();
    assert!(
        found == expected,
        "new: {:?}\nno longer so: {:?}\n{report}",
        &found - &expected,
        &expected - &found
    );
}

const SPARQL: &str = "sparql.jsonl --skip named-graphs --skip service --skip \"'from'\"";

fn the_w3cs_owl_tests() {
    conformance("owl2", 373, "owl2.jsonl -- --no-unique-names --check-datatypes");
}

fn the_w3cs_graph_and_update_tests() {
    conformance("datasets", 131, "datasets.jsonl");
}

fn the_w3cs_query_tests() {
    conformance("sparql", 379, &format!("{SPARQL} --skip entailment -- --bags"));
}

fn the_w3cs_entailment_tests() {
    conformance("entailment", 47, &format!("{SPARQL} --only OWL-Direct -- --bags"));
}

fn folders(kind: &str) -> Vec<PathBuf> {
    let root = PathBuf::from(std::env::var_os("OWLPLAN_SHARED").unwrap()).join(kind);
    fs::read_dir(root)
        .unwrap()
        .map(|entry| entry.unwrap().path().canonicalize().unwrap())
        .sorted()
        .collect()
}

/// One in which `s` is a link to a folder of the reference material.
pub fn sandbox(kind: &str, name: &str) -> Sandbox {
    linked(folders(kind).iter().find(|folder| folder.ends_with(name)).unwrap())
}

fn linked(folder: &PathBuf) -> Sandbox {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(folder, sandbox.path("s")).unwrap();
    sandbox
}

/// `small`, unless `OWLPLAN_SIZE` says `large`.
pub fn size() -> String {
    std::env::var("OWLPLAN_SIZE").unwrap_or_else(|_| "small".into())
}

fn suites(engine: &str, after: impl Fn(&Sandbox, &str)) {
    let mut queries = 0;
    for (sandbox, options) in folders("benchmarks")
        .iter()
        .cartesian_product(["--strategy auto", "--strategy paper", "--target native"])
        .map(|(folder, options)| (linked(folder), options))
    {
        let size = size();
        sandbox
            .owlplan(&format!(
                "s/ontology.owl --queries s/queries --sample s/small.nt.gz --strict {options}"
            ))
            .exits(0);
        sandbox
            .owlplan(&format!(
                "run --plans plans --data s/{size}.nt.gz --engine {engine} --out out"
            ))
            .exits(0);
        sandbox.shell(&format!("diff -rq out s/answers/{size}")).exits(0);
        queries += sandbox.list("out").len();
        after(&sandbox, &size);
    }
    assert_eq!(queries, 3 * 35);
}

fn suites_on_native() {
    suites("native", |sandbox, size| {
        sandbox.owlplan(&format!("load s/{size}.nt.gz --store store")).exits(0);
        sandbox.owlplan("run --plans plans --store store --out stored").exits(0);
        sandbox.shell(&format!("diff -rq stored s/answers/{size}")).exits(0);
    });
}

fn suites_on_clingo() {
    suites("clingo", |_, _| {});
}

fn suites_on_idlv() {
    suites("idlv", |sandbox, size| {
        sandbox.owlplan(&format!("facts --plans plans --data s/{size}.nt.gz --out facts")).exits(0);
        for name in sandbox.list("facts").iter().map(|name| name.trim_end_matches(".facts")) {
            let found = only_answers(support::idlv(
                &[format!("plans/{name}.asp"), format!("facts/{name}.facts")]
                    .map(|file| sandbox.path(&file)),
            ));
            let expected = match name {
                "consistency" => String::new(),
                _ => sandbox.read(&format!("s/answers/{size}/{name}.tsv")),
            };
            let expected: BTreeSet<_> = expected.lines().skip(1).map(str::to_owned).collect();
            assert!(support::decoded_rows(&found) == expected, "{name}");
        }
    });
}

/// Each random case of a file, with a sandbox that has its `o.ttl` and `d.nt`.
fn random_cases(name: &str) -> impl Iterator<Item = (Value, Sandbox)> {
    let text =
        fs::read_to_string(folders("cases").iter().find(|file| file.ends_with(name)).unwrap())
            .unwrap();
    let cases = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect_vec();
    assert!(cases.len() >= 80);
    cases.into_iter().map(|case| {
        let sandbox = Sandbox::new();
        sandbox
            .write("o.ttl", case["ontology"].as_str().unwrap())
            .write("d.nt", case["data"].as_str().unwrap());
        (case, sandbox)
    })
}

/// The last answer of each query has a proof, and so has each inconsistency.
fn the_cases_are_explained() {
    let open = "--no-unique-names --check-datatypes";
    for (name, options) in [("horn-shiq.jsonl", ""), ("beyond-shiq.jsonl", open)] {
        for (case, sandbox) in random_cases(name) {
            let why = |fact: &str| {
                sandbox.owlplan(&format!("why {fact} --ontology o.ttl --data d.nt {options}"))
            };
            if case["answers"].is_null() {
                why("").exits(3).prints("Justification: ");
                continue;
            }
            for (query, lines) in
                support::items(&case["queries"]).zip(support::items(&case["answers"]))
            {
                let lines =
                    support::items(lines).map(|it| it.as_str().unwrap().split('\t')).collect_vec();
                let [variables, .., terms] = &lines[..] else { continue };
                let pattern = query.as_str().unwrap().split(['{', '}']).nth(1).unwrap().to_owned();
                let fact = variables
                    .clone()
                    .zip(terms.clone())
                    .fold(pattern, |fact, (variable, term)| fact.replace(variable, term));
                why(&format!("'{fact}'")).exits(0).prints("Justification: ");
            }
        }
    }
}

fn cases(name: &str, options: &str) {
    for (case, sandbox) in random_cases(name) {
        for (at, query) in case["queries"].as_array().unwrap().iter().enumerate() {
            sandbox.write(&format!("q/{at}.rq"), query.as_str().unwrap());
        }
        let output =
            sandbox.owlplan(&format!("run o.ttl --queries q --data d.nt --out out {options}"));
        output.exits(if case["answers"].is_null() { 3 } else { 0 });
        for (at, lines) in case["answers"].as_array().into_iter().flatten().enumerate() {
            let expected =
                lines.as_array().unwrap().iter().map(|line| line.as_str().unwrap()).collect_vec();
            assert_eq!(
                sandbox.read(&format!("out/{at}.tsv")).lines().collect_vec(),
                expected,
                "seed {}, query {at}",
                case["seed"]
            );
        }
    }
}

fn real_ontologies_are_planned() {
    for sandbox in folders("ontologies").iter().map(linked) {
        let output = sandbox.owlplan("s/ontology.owl --queries s/queries --json").exits(0);
        assert!(
            output.json()["plans"].as_array().unwrap().len() >= sandbox.list("s/queries").len()
        );
        assert!(
            !output.stderr.contains("do not make up")
                && !output.stderr.contains("only the namespace"),
            "{}",
            output.stderr
        );
    }
    sandbox("ontologies", "uobm")
        .owlplan("s/ontology.owl --queries s/queries/q8.sparql")
        .exits(0)
        .says("#ReserachGroup>")
        .says("#ResearchGroup>");
}

/// The data holds many near-matches of each query, in narrower terms, among random facts. The chase
/// is bounded, but goes deep enough to find every answer on this data, so the two must agree
/// exactly.
fn large_ontologies_include_the_chase() {
    for name in ["galen", "nasa-sweet"] {
        let (sandbox, random) = (sandbox("ontologies", name), &mut random(1));
        let mut reader = Reader::new(&Source::file(sandbox.path("s/ontology.owl")));
        let mut base = KnowledgeBase {
            axioms: reader.axioms(),
            individuals: 1200,
            ..KnowledgeBase::default()
        };
        let mut files = sandbox.list("s/queries");
        let mut queries = files
            .iter()
            .map(|file| reader.query(&sandbox.read(&format!("s/queries/{file}"))))
            .collect_vec();
        let narrower = (base.axioms.iter())
            .filter_map(|axiom| match axiom {
                Axiom::Sub(Left::Class(sub), Right::Class(sup)) => Some((*sup, *sub)),
                Axiom::Chain(chain, (sup, false)) if !chain[0].1 => Some((*sup, chain[0].0)),
                _ => None,
            })
            .into_group_map();
        let implying = (base.axioms.iter())
            .filter_map(|axiom| {
                if let Axiom::Sub(Left::Class(class), Right::AtLeast(_, role, _)) = axiom {
                    Some((*class, role.0))
                } else {
                    None
                }
            })
            .collect_vec();
        for (copy, query) in queries.iter().cycle().take(150).enumerate() {
            let term = |term| {
                if let Term::Variable(number) = term {
                    Term::Individual(4 * copy + number)
                } else {
                    term
                }
            };
            for atom in &query.atoms {
                let mut narrow = |name| {
                    (0..random.random_range(0..4)).fold(name, |name, _| {
                        *narrower.get(&name).and_then(|names| names.choose(random)).unwrap_or(&name)
                    })
                };
                let fact = match *atom {
                    Atom::Class(class, member) => Atom::Class(class.map(&mut narrow), term(member)),
                    Atom::Property(property, from, to) => {
                        Atom::Property(narrow(property), term(from), term(to))
                    }
                    other => other,
                };
                base.facts.extend(random.random_bool(0.85).then_some(fact));
            }
        }
        for individual in 0..base.individuals {
            let &(class, property) = implying.choose(random).unwrap();
            base.facts.push(Atom::Class(Some(class), Term::Individual(individual)));
            base.facts.extend((individual % 3 == 0).then(|| {
                Atom::Property(
                    property,
                    Term::Individual(random.random_range(0..1200)),
                    Term::Individual(individual),
                )
            }));
        }
        // The published queries hardly need implied individuals, so these walk two steps into them.
        let names = Names(reader.names.iter().cloned().collect());
        let [x, y, z] = [0, 1, 2].map(Term::Variable);
        for number in 0..3 {
            let [first, second] = [(); 2].map(|()| implying.choose(random).unwrap().1);
            let atoms = vec![
                Atom::Property(first, x, y),
                if number == 0 {
                    Atom::Property(second, y, z)
                } else {
                    Atom::Property(first, z, y)
                },
            ];
            queries.push(Query { selected: if number == 2 { vec![0, 2] } else { vec![0] }, atoms });
            files.push(format!("deep{number}.sparql"));
            sandbox
                .write(&format!("more/deep{number}.sparql"), names.query(queries.last().unwrap()));
        }
        sandbox.write("d.nt", names.triples(&base.facts));
        sandbox
            .on_two_engines("run s/ontology.owl --queries s/queries more --data d.nt --out out")
            .exits(0);
        let (shallow, deep) = (Model::chase(&base, 0, 0, 0), Model::chase(&base, 4, 25_000, 0));
        let mut without_implied = 0;
        let mut in_all = 0;
        for (file, query) in files.iter().zip(&queries) {
            let ours: BTreeSet<_> = sandbox
                .read(&format!("out/{}", file.replace("sparql", "tsv")))
                .lines()
                .skip(1)
                .map(individuals)
                .collect();
            let theirs = deep.answers(query);
            assert!(!theirs.is_empty(), "{name} {file}: the data gives this query no answer");
            assert!(
                ours == theirs,
                "{name} {file}: missing {:?}, not confirmed by the chase {:?}",
                &theirs - &ours,
                &ours - &theirs
            );
            without_implied += shallow.answers(query).len();
            in_all += theirs.len();
        }
        assert!(without_implied < in_all, "no answer needs an implied individual");
        println!("{name}: {in_all} answers, {without_implied} of them with no implied individual");
    }
}

fn the_generators_own_output() {
    let sandbox = sandbox("benchmarks", "lubm");
    let output = sandbox
        .on_two_engines(
            "run s/ontology.owl --queries s/queries --data s/department0.owl.gz --out out",
        )
        .exits(0);
    assert_eq!(output.stderr, "");
    for query in ["q01", "q03", "q04", "q05", "q07", "q10"] {
        assert_eq!(
            sandbox.read(&format!("out/{query}.tsv")),
            sandbox.read(&format!("s/answers/small/{query}.tsv"))
        );
    }
}

fn clippers_programs_are_optimal() {
    for sandbox in folders("benchmarks").iter().map(linked) {
        for file in sandbox.list("s/clipper") {
            let summary = sandbox
                .owlplan(&format!("s/clipper/{file} --strategy sigma2 --time-limit 60 --json"))
                .exits(0)
                .json();
            assert_eq!(summary["plans"][0]["optimal"], true, "{file}");
        }
    }
}

fn bench_checks_and_compares() {
    let sandbox = sandbox("benchmarks", "stock-exchange");
    let report =
        sandbox.owlplan("bench s --size small --repeats 1 --variants baseline,paper,plans,pipeline --ablate unfold --json").exits(0).json();
    let variants = report["summaries"]
        .as_array()
        .unwrap()
        .iter()
        .map(|summary| summary["variant"].as_str().unwrap())
        .collect_vec();
    assert_eq!(variants, ["baseline", "paper", "plans", "pipeline", "plans without unfold"]);
    assert_eq!(
        sandbox.read("bench/bench.csv").lines().filter(|line| line.contains(",ok,")).count(),
        5 * 5 + 3
    );
}
