//! The rewriter, and the whole pipeline behind it, against the oracle on random knowledge bases.

use std::{collections::BTreeSet, ops::Range};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan_datalog::Pass;
use owlplan_input::{Source, vocabulary::TYPE};
use owlplan_rewriting::{Check, Inference, Ontology, Rewriter, Semantics, Thresholds};
use owlplan_sparql::{Query, Repeats};
use rand::{RngExt, seq::IndexedRandom};
use rayon::prelude::*;

use crate::{
    oracle::{
        self, DATA, KnowledgeBase,
        bare::Bare,
        chase::Model,
        generate,
        write::{self, Names},
    },
    shrink::{Parts, shrinking},
    support::{NS, PREFIXES, Sandbox, TARGETS, needing, random, seeds, trial},
};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        agrees_with_the_chase,
        so_does_the_pipeline_on_native,
        so_does_the_pipeline_on_clingo,
        so_do_many_at_most_restrictions,
        so_do_joins_of_unions,
        so_do_facts_with_names,
        tight_limits_mark_what_they_lose,
        a_limit_weakens_one_query_and_not_the_next
    ];
    trials.extend(needing("IDLV", trials![so_does_the_pipeline_on_idlv]));
    trials.extend(Inference::ALL.iter().map(|&rule| {
        trial(&format!("rewriting::the_oracle_misses_{rule:?}"), move || notices_the_loss_of(rule))
    }));
    trials
}

type Rows = BTreeSet<Vec<usize>>;

/// What owlplan makes of one case.
#[derive(Debug, PartialEq)]
struct Verdict {
    /// Each query's rows, or `None` if the knowledge base is inconsistent.
    answers: Option<Vec<Rows>>,
    /// For each query, whether owlplan claims to have every answer.
    complete: Vec<bool>,
    /// Whether it claims to find every inconsistency.
    checked: bool,
}

/// The depth and the number of individuals of each chase that is tried, until one confirms a verdict.
const CHASE_BOUNDS: [(usize, usize); 4] = [(5, 90), (9, 400), (14, 2500), (14, 20_000)];

struct Case {
    base: KnowledgeBase,
    queries: Vec<Asked>,
    limits: Thresholds,
}

/// A query's text, and conjunctive queries whose union it is.
struct Asked {
    text: String,
    union: Vec<oracle::Query>,
}

/// The number `n` of each individual `:in` in a line of answers, or [`DATA`] plus an integer.
pub fn individuals(line: &str) -> Vec<usize> {
    let number = |term: &str| match term.strip_prefix(&format!("<{NS}i")) {
        Some(rest) => rest.trim_end_matches('>').parse().unwrap(),
        None => DATA + term.split('"').nth(1).unwrap().parse::<usize>().unwrap(),
    };
    line.split('\t').filter(|term| !["", "true"].contains(term)).map(number).collect()
}

impl Case {
    fn new(seed: u64) -> Self {
        Self::of(generate::case(random(seed)))
    }

    fn of((base, queries): (KnowledgeBase, Vec<oracle::Query>)) -> Self {
        let asked = |query| Asked { text: Names::default().query(&query), union: vec![query] };
        // One case in some thousands would take minutes to reach the default limit.
        let limits = Thresholds { steps: 50_000_000, ..Thresholds::default() };
        Self { base, queries: queries.into_iter().map(asked).collect(), limits }
    }

    fn crowded(seed: u64) -> Self {
        Self::of(generate::crowded_case(random(seed)))
    }

    /// Either of those, by turns.
    fn any(seed: u64) -> Self {
        if seed.is_multiple_of(2) { Self::new(seed) } else { Self::crowded(seed) }
    }

    fn with_unions(seed: u64) -> Self {
        let asked = |at| {
            let (selected, unions) = generate::join_of_unions(random(3 * seed + at));
            let group = |atoms: &Vec<_>| format!("{{ {} }}", Names::default().triples(atoms));
            let pattern =
                unions.iter().map(|union| union.iter().map(group).join(" UNION ")).join("\n");
            let empty = oracle::Query { selected, atoms: Vec::new() };
            let text = Names::default().query(&empty).replace('}', &format!("{pattern} }}"));
            let ways = unions.into_iter().multi_cartesian_product();
            let union = ways.map(|atoms| oracle::Query { atoms: atoms.concat(), ..empty.clone() });
            Asked { text, union: union.collect() }
        };
        let mut case = Self { queries: (0..3).map(asked).collect(), ..Self::new(seed) };
        // So many joins have a match only where there are many edges, and no axiom forbids those.
        case.base
            .axioms
            .retain(|it| !["Not(", "Disjoint("].iter().any(|no| format!("{it:?}").contains(no)));
        let (mut random, individuals) = (random(!seed), case.base.individuals);
        let mut end = || oracle::Term::Individual(random.random_range(0..individuals));
        case.base
            .facts
            .extend((0..individuals).map(|at| oracle::Atom::Property(at % 2, end(), end())));
        case.base.merges_names = true;
        case
    }

    fn ontology(&self) -> Source {
        Source::text("o.ttl", write::ontology(&self.base))
    }

    fn queries(&self) -> Vec<Source> {
        self.queries
            .iter()
            .enumerate()
            .map(|(at, query)| Source::text(format!("q{at}.rq"), &query.text))
            .collect()
    }

    /// The verdict of the rewriting alone, with no optimisation or plan, evaluated by clingo.
    fn rewritten(&self, disabled: Option<Inference>) -> Verdict {
        let semantics =
            Semantics { no_unique_names: self.base.merges_names, check_datatypes: true };
        let ontology = Ontology::load_without(&self.ontology(), &[], semantics, disabled).unwrap();
        let mut rewriter = Rewriter::new(&ontology, self.limits);
        let mut bare = Bare::new(&self.base, &ontology);
        let [closure, consistency] =
            [Check::Closure, Check::Consistency].map(|check| rewriter.check(check).unwrap());
        let [is_closed, is_checked] =
            [&closure, &consistency].map(|check| check.iter().all(|it| it.gaps.is_empty()));
        bare.close(closure);
        let consistent = bare.is_consistent(consistency);
        let rewrite = |source: &Source| {
            let query = Query::parse(source, ontology.vocabulary(), Repeats::Dropped).unwrap();
            rewriter.rewrite(&query).unwrap()
        };
        let rewritings = self.queries().iter().map(rewrite).collect_vec();
        let rows = |it| bare.answers(it).iter().map(|row| individuals(row)).collect();
        Verdict {
            answers: consistent.then(|| rewritings.iter().map(rows).collect()),
            complete: rewritings.iter().map(|it| is_closed && it.is_complete()).collect(),
            checked: is_closed && is_checked && ontology.is_complete(),
        }
    }

    /// The verdict of planning and running, for a random target and with random passes switched off.
    fn run(&self, seed: u64, engine: &str) -> Verdict {
        let (mut random, sandbox) = (random(seed), Sandbox::new());
        sandbox.write("o.ttl", write::ontology(&self.base)).write("empty.nt", "");
        sandbox.write("d.nt", Names::default().triples(&self.base.facts));
        for (at, query) in self.queries.iter().enumerate() {
            sandbox.write(&format!("q/q{at}.rq"), &query.text);
        }
        let sample = if random.random_bool(0.7) { "d.nt" } else { "empty.nt" };
        let strategy = if random.random_bool(0.8) { "auto" } else { "paper" };
        let off = Pass::ALL.iter().filter(|_| random.random_bool(0.1));
        let off = off.map(|pass| format!("--no-pass {pass}")).join(" ");
        let target = TARGETS.choose(&mut random).unwrap();
        let meaning = if self.base.merges_names { "--no-unique-names" } else { "" };
        let meaning = format!("{meaning} --check-datatypes");
        let options =
            format!("--sample {sample} --strategy {strategy} --target {target} {off} {meaning}");
        sandbox.owlplan(&format!("o.ttl --queries q --time-limit 0 {options}")).exits(0);
        let names = (0..self.queries.len()).map(|at| format!("q{at}"));
        let is_complete =
            |name| sandbox.json(&format!("plans/{name}.plan.json"))["complete"] == true;
        let complete = names.clone().map(is_complete).collect();
        let checked =
            sandbox.owlplan(&format!("check o.ttl --json {meaning}")).json()["complete"] == true;
        let output = sandbox.owlplan(&format!(
            "run --plans plans --data d.nt --engine {engine} --out out --effort none"
        ));
        if output.status == Some(3) {
            return Verdict { answers: None, complete, checked };
        }
        assert_eq!(output.status, Some(0), "seed {seed}, {options}: {}", output.stderr);
        let rows = |text: String| {
            text.lines()
                .filter(|line| !line.starts_with('?') && *line != "false")
                .map(individuals)
                .collect()
        };
        let answers = names.map(|name| rows(sandbox.read(&format!("out/{name}.tsv"))));
        Verdict { answers: Some(answers.collect()), complete, checked }
    }

    /// Checks a verdict against ever deeper chases. One of them must confirm every answer, and none
    /// may find an answer or an inconsistency that a complete verdict lacks.
    fn judge(&self, Verdict { answers: ours, complete, checked }: &Verdict) -> Result<(), String> {
        let mut unconfirmed = String::new();
        for (depth, size) in CHASE_BOUNDS {
            let (mut models, are_all) = Model::of_each_case(&self.base, depth, size);
            models.retain(|model| !model.inconsistent);
            unconfirmed = match (ours, models.is_empty()) {
                (Some(_), true) if *checked => return Err("an inconsistency was missed".into()),
                (_, true) => return Ok(()),
                (None, false) => "the inconsistency is not confirmed".into(),
                (Some(ours), false) => {
                    let certain = |Asked { union, .. }: &Asked| {
                        let of = |model: &Model<'_>| {
                            union.iter().flat_map(|it| model.answers(it)).collect()
                        };
                        models.iter().map(of).reduce(|a: Rows, b| &a & &b)
                    };
                    let theirs = self.queries.iter().filter_map(certain).collect_vec();
                    let beyond = |a: &[Rows], b: &[Rows], counts: &dyn Fn(usize) -> bool| {
                        (0..a.len())
                            .find(|&at| counts(at) && !a[at].is_subset(&b[at]))
                            .map(|at| format!("q{at}: {:?}", &a[at] - &b[at]))
                    };
                    if let Some(missing) = beyond(&theirs, ours, &|at| are_all && complete[at]) {
                        return Err(format!("answers are missing from {missing}"));
                    }
                    let Some(extra) = beyond(ours, &theirs, &|_| true) else { return Ok(()) };
                    format!("answers are not confirmed in {extra}")
                }
            };
            if models.iter().all(|model| model.finished) {
                break;
            }
        }
        Err(unconfirmed)
    }

    fn describe(&self) -> String {
        let names = Names::default();
        let queries = self.queries.iter().map(|query| query.text.replace('\n', " ")).join("\n");
        format!(
            "{}{}{}{queries}",
            if self.base.merges_names { "--no-unique-names\n" } else { "" },
            write::ontology(&self.base).replace(PREFIXES, ""),
            names.triples(&self.base.facts)
        )
        .replace(NS, "")
        .replace(TYPE, "a")
    }
}

/// Judges the rewriting of each case. With an engine, the whole pipeline must give the same
/// verdict.
fn judged(seeds: Range<u64>, make: fn(u64) -> Case, engine: Option<&str>) -> Vec<Verdict> {
    let judge = |seed, parts: &Parts| {
        let mut case = make(seed);
        parts.thin(&mut case.queries);
        parts.thin(&mut case.base.axioms);
        parts.thin(&mut case.base.facts);
        let bare = case.rewritten(None);
        let whole =
            engine.filter(|_| !case.queries.is_empty()).map(|engine| case.run(seed, engine));
        let verdict = case.judge(&bare).and_then(|()| match whole {
            Some(whole) if whole != bare => {
                Err(format!("the pipeline gives {whole:?}, the rewriting {bare:?}"))
            }
            _ => Ok(()),
        });
        verdict.unwrap_or_else(|fault| panic!("seed {seed}: {fault}\n{}", case.describe()));
        bare
    };
    seeds.into_par_iter().map(|seed| shrinking(|parts| judge(seed, parts))).collect()
}

/// The same, for cases that must mostly be complete and have answers.
fn check(seeds: Range<u64>, make: fn(u64) -> Case, engine: Option<&str>) {
    let verdicts = judged(seeds, make, engine);
    let total = verdicts.len() as u64;
    let count =
        |test: fn(&Verdict) -> bool| verdicts.iter().filter(|verdict| test(verdict)).count() as u64;
    let inconsistent = count(|verdict| verdict.answers.is_none());
    let incomplete = count(|verdict| verdict.complete.contains(&false));
    let answered = count(|verdict| verdict.answers.iter().flatten().any(|rows| !rows.is_empty()));
    println!(
        "{total} cases: {inconsistent} inconsistent, {incomplete} flagged incomplete, {answered} with answers"
    );
    assert!(
        total < 100 || (answered > total / 2 && incomplete < total / 5),
        "the cases test too little"
    );
}

fn agrees_with_the_chase() {
    check(seeds(1000), Case::new, None);
}

fn so_does_the_pipeline_on_native() {
    check(seeds(400), Case::new, Some("native"));
}

fn so_does_the_pipeline_on_clingo() {
    check(seeds(400), Case::new, Some("clingo"));
}

fn so_does_the_pipeline_on_idlv() {
    check(seeds(200), Case::new, Some("idlv"));
}

fn so_do_many_at_most_restrictions() {
    check(seeds(400), Case::crowded, None);
    check(seeds(10), Case::crowded, Some("native"));
}

fn so_do_joins_of_unions() {
    check(seeds(200), Case::with_unions, None);
    check(seeds(10), Case::with_unions, Some("native"));
}

/// Small cases seldom have a fact with many labels, so here two are too many.
fn so_do_facts_with_names() {
    let make = |seed| {
        let case = Case::any(seed);
        Case { limits: Thresholds { labels: 1, ..case.limits }, ..case }
    };
    check(seeds(400), make, None);
}

fn tight_limits_mark_what_they_lose() {
    let make = |seed: u64| {
        let (case, most) = (Case::any(seed), 4 << (seed / 8 % 6));
        let limits = match seed / 2 % 4 {
            0 => Thresholds { clauses: most, ..case.limits },
            1 => Thresholds { steps: 8 * most as u64, ..case.limits },
            2 => Thresholds { rules: most / 4, ..case.limits },
            _ => Thresholds { queries: most / 32, ..case.limits },
        };
        Case { limits, ..case }
    };
    let verdicts = judged(seeds(400), make, None);
    let marked = verdicts.iter().filter(|verdict| verdict.complete.contains(&false)).count();
    assert!(verdicts.len() < 100 || marked > verdicts.len() / 4, "only {marked} cases met a limit");
}

/// The random cases must be rich enough to need every rule of the calculus.
fn notices_the_loss_of(rule: Inference) {
    // The rarest rules were needed at these seeds, so they come first.
    let noticed = [8452, 8504, 1883, 1403, 1371, 1123].into_iter().chain(0..20_000).find(|&seed| {
        let case = Case::new(seed);
        let (maimed, whole) = (case.rewritten(Some(rule)), case.rewritten(None));
        maimed.answers != whole.answers
            && case.judge(&Verdict { answers: maimed.answers, ..whole }).is_err()
    });
    println!("without {rule:?}, seed {} fails", noticed.expect("no case needs this rule"));
}

fn a_limit_weakens_one_query_and_not_the_next() {
    let some = |n| {
        format!(
            ":A{n} rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :A{} ] . [ owl:onProperty :p ; owl:someValuesFrom :A{n} ] rdfs:subClassOf :B .",
            n + 1
        )
    };
    let ontology = Ontology::load(
        &Source::text(
            "o.ttl",
            format!("{PREFIXES}{} :C rdfs:subClassOf :D .", (0..50).map(some).join("\n")),
        ),
        &[],
    )
    .unwrap();
    let query = |text: &str| {
        Query::parse(
            &Source::text("q.rq", format!("{PREFIXES}SELECT ?x {{ {text} }}")),
            ontology.vocabulary(),
            Repeats::Dropped,
        )
        .unwrap()
    };
    let chain = query("?x :p ?y . ?z :p ?y . ?z :p ?w . ?x :p ?w");
    for (limits, hard, names_axioms) in [
        (Thresholds { clauses: 20, ..Thresholds::default() }, query("?x a :B"), true),
        (Thresholds { steps: 20, ..Thresholds::default() }, query("?x a :B"), true),
        (Thresholds { queries: 0, ..Thresholds::default() }, chain, false),
        (Thresholds { rules: 5, ..Thresholds::default() }, query("?x a :B"), true),
    ] {
        assert!(ontology.rewriter().rewrite(&hard).unwrap().is_complete());
        let mut rewriter = Rewriter::new(&ontology, limits);
        let weakened = rewriter.rewrite(&hard).unwrap();
        assert!(!weakened.is_complete(), "{limits:?}");
        let is_named = weakened.needs.unused.iter().any(|it| it == "A7 SubClassOf p some A8");
        assert_eq!(is_named, names_axioms, "{limits:?}");
        let next = rewriter.rewrite(&query("?x a :D")).unwrap();
        assert!(next.is_complete() && next.program.to_string().contains("d(X) :- c(X)."));
    }
}
