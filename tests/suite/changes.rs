//! Random changes to a served store, with kills and compactions between them. After each, the store must have
//! the quads of a plain set, and give the answers of a fresh load of those.

use std::{collections::BTreeSet, thread, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::{
    http::Server,
    support::{NS, PREFIXES, Sandbox, random, seeds},
};

pub fn trials() -> Vec<Trial> {
    trials![agree_with_a_fresh_load]
}

const STEPS: usize = 40;
/// Enough triples to have the log merged.
const BULK: usize = 17_000;
const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
const SAME_AS: &str = "<http://www.w3.org/2002/07/owl#sameAs>";

const ONTOLOGY: &str = "
    :A rdfs:subClassOf :B , [ owl:onProperty :p ; owl:someValuesFrom :C ] .
    [ owl:onProperty :t ; owl:someValuesFrom :C ] rdfs:subClassOf :D .
    [ owl:intersectionOf ( :D :E ) ] owl:disjointWith :B .
    :p a owl:ObjectProperty ; rdfs:subPropertyOf :t . :q owl:inverseOf :p . :t a owl:TransitiveProperty .
    :f a owl:ObjectProperty , owl:FunctionalProperty ; rdfs:range :C .
    :v a owl:DatatypeProperty . :E owl:hasKey ( :v ) .";

const QUERIES: [&str; 12] = [
    "?x a :B",
    "?x a :D",
    "?x :t ?y",
    ":i1 :t ?y",
    "?x :q :i2",
    "?x :t [ a :C ] ; :v ?v",
    "?x owl:sameAs :i0",
    "?x :f ?y FILTER NOT EXISTS { ?y a :A }",
    ":i3 ?p ?o",
    "GRAPH ?g { ?x :p ?y } ?y a :C",
    "GRAPH :g1 { ?x ?p ?y }",
    "?x :v ?v FILTER (?v > 1)",
];

/// A graph's name, which is empty for the unnamed one, and a triple.
type Quad = (String, String);
type Quads = BTreeSet<Quad>;

fn iri(name: impl std::fmt::Display) -> String {
    format!("<{NS}{name}>")
}

fn as_lines<'q>(quads: impl IntoIterator<Item = &'q Quad>) -> String {
    let line = |(graph, triple): &Quad| format!("{} .\n", format!("{triple} {graph}").trim_end());
    quads.into_iter().map(line).collect()
}

fn as_data(quads: &Quads) -> String {
    let block = |(graph, triple): &Quad| match graph.is_empty() {
        true => format!("{triple} ."),
        false => format!("GRAPH {graph} {{ {triple} }}"),
    };
    quads.iter().map(block).join(" ")
}

/// Makes up changes, and carries them out on a set.
struct Author {
    random: ChaCha8Rng,
    is_separate: bool,
    /// How often a triple says that two names are the same.
    merges: f64,
}

impl Author {
    fn graph(&mut self) -> String {
        ["", "", "g1", "g2"]
            .choose(&mut self.random)
            .filter(|it| !it.is_empty())
            .map(iri)
            .unwrap_or_default()
    }

    fn triple(&mut self) -> String {
        let random = &mut self.random;
        let [a, b] = [(); 2].map(|()| iri(format!("i{}", random.random_range(0..9))));
        match random.random_range(0..10) {
            _ if random.random_bool(self.merges) => format!("{a} {SAME_AS} {b}"),
            0..4 => format!("{a} {TYPE} {}", iri(["A", "B", "C", "E"].choose(random).unwrap())),
            4..9 => format!("{a} {} {b}", iri(["p", "p", "q", "t", "f"].choose(random).unwrap())),
            _ => {
                let number = random.random_range(0..4);
                format!("{a} {} \"{number}\"^^<http://www.w3.org/2001/XMLSchema#integer>", iri("v"))
            }
        }
    }

    fn new_quads(&mut self) -> Quads {
        (0..self.random.random_range(1..5)).map(|_| (self.graph(), self.triple())).collect()
    }

    /// Mostly ones that are there.
    fn old_quads(&mut self, quads: &Quads) -> Quads {
        let few = quads.iter().filter(|it| it.0 != iri("bulk")).cloned().collect_vec();
        let mut old: Quads = few.sample(&mut self.random, 2).cloned().collect();
        old.extend(
            few.choose(&mut self.random).map(|it| it.1.clone()).map(|it| (self.graph(), it)),
        );
        old.insert((self.graph(), self.triple()));
        old
    }

    fn delete(&self, quads: &mut Quads, gone: &Quads) {
        let is_everywhere = |triple: &String| gone.contains(&(String::new(), triple.clone()));
        quads.retain(|it| !gone.contains(it) && (self.is_separate || !is_everywhere(&it.1)));
    }

    fn operation(&mut self, quads: &mut Quads) -> String {
        let name = |graph: &str| {
            if graph.is_empty() { "DEFAULT".into() } else { format!("GRAPH {graph}") }
        };
        let of = |quads: &Quads, graph: &str| {
            quads.iter().filter(|it| it.0 == graph).cloned().collect_vec()
        };
        match self.random.random_range(0..40) {
            0..22 => {
                let new = self.new_quads();
                quads.extend(new.clone());
                format!("INSERT DATA {{ {} }}", as_data(&new))
            }
            22..31 => {
                let old = self.old_quads(quads);
                self.delete(quads, &old);
                format!("DELETE DATA {{ {} }}", as_data(&old))
            }
            31..33 => {
                let subject = iri(format!("i{}", self.random.random_range(0..9)));
                let gone =
                    quads.iter().filter(|it| it.1.starts_with(&format!("{subject} {}", iri("p"))));
                let gone = gone.map(|it| (String::new(), it.1.clone())).collect();
                self.delete(quads, &gone);
                format!("DELETE WHERE {{ {subject} :p ?o }}")
            }
            33..35 => {
                let rename = |it: Quad| (it.0, it.1.replace(&iri("q"), &iri("t")));
                *quads = quads
                    .iter()
                    .cloned()
                    .map(|it| if it.0.is_empty() { it } else { rename(it) })
                    .collect();
                "DELETE { GRAPH ?g { ?s :q ?o } } INSERT { GRAPH ?g { ?s :t ?o } } WHERE { GRAPH ?g { ?s :q ?o } }".into()
            }
            35 => {
                let graph = self.graph();
                quads.retain(|it| it.0 != graph);
                format!("CLEAR {}", name(&graph))
            }
            36..39 => {
                let (from, to) = (self.graph(), self.graph());
                let (verb, moved) =
                    (*["ADD", "COPY", "MOVE"].choose(&mut self.random).unwrap(), of(quads, &from));
                if from != to && (from.is_empty() || !moved.is_empty()) {
                    quads.retain(|it| {
                        (verb == "ADD" || it.0 != to) && (verb != "MOVE" || it.0 != from)
                    });
                    quads.extend(moved.into_iter().map(|it| (to.clone(), it.1)));
                }
                format!("{verb} SILENT {} TO {}", name(&from), name(&to))
            }
            _ if of(quads, &iri("bulk")).is_empty() => {
                let triples =
                    (0..BULK).map(|n| format!("{} {} \"{n}\"", iri(n), iri("note"))).collect_vec();
                quads.extend(triples.iter().map(|it| (iri("bulk"), it.clone())));
                format!("INSERT DATA {{ GRAPH :bulk {{ {} }} }}", triples.join(" . "))
            }
            _ => {
                quads.retain(|it| it.0 != iri("bulk"));
                "DROP GRAPH :bulk".into()
            }
        }
    }

    fn update(&mut self, quads: &mut Quads) -> String {
        (0..*[1, 1, 1, 2, 3].choose(&mut self.random).unwrap())
            .map(|_| self.operation(quads))
            .join(" ; ")
    }

    /// The option of `load`, and the quads of its file.
    fn load(&mut self, quads: &mut Quads) -> (&'static str, Quads) {
        let mode = *["--append", "--delete", "--replace"].choose(&mut self.random).unwrap();
        let file = if mode == "--delete" { self.old_quads(quads) } else { self.new_quads() };
        match mode {
            "--delete" => self.delete(quads, &file),
            _ => {
                quads.retain(|it| mode == "--append" || file.iter().all(|new| new.0 != it.0));
                quads.extend(file.clone());
            }
        }
        (mode, file)
    }
}

fn agree_with_a_fresh_load() {
    let tallies: Vec<_> = seeds(8).into_par_iter().map(history).collect();
    let [taken, refused] = [0, 1].map(|at| tallies.iter().map(|it| it[at]).sum::<usize>());
    assert!(
        taken > 2 * refused && (refused > 0 || tallies.len() < 8),
        "{taken} taken, {refused} refused"
    );
}

/// Gives how many changes were taken, and how many were refused.
fn history(seed: u64) -> [usize; 2] {
    let (merges, is_separate) = (if seed.is_multiple_of(2) { 0.08 } else { 0.0 }, seed % 4 == 3);
    let mut author = Author { random: random(seed), is_separate, merges };
    let names = if seed % 8 == 5 { "" } else { "--no-unique-names" };
    let options = format!("{names} {}", if is_separate { "--separate-graphs" } else { "" });
    let sandbox = Sandbox::with(ONTOLOGY, "", "");
    let queries = QUERIES.map(|pattern| format!("SELECT DISTINCT * {{ {pattern} }}"));
    for (at, query) in queries.iter().enumerate() {
        sandbox.write(&format!("q/{at}.rq"), format!("{PREFIXES}{query}"));
    }
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let start = || Server::start(&sandbox, &format!("--store s --writable {options}"));
    let under = format!("--store s --ontology o.ttl {options}");
    let stated = || {
        sandbox
            .owlplan("export --store s")
            .exits(0)
            .stdout
            .lines()
            .map(String::from)
            .sorted()
            .collect_vec()
    };
    let lines = |quads: &Quads| as_lines(quads).lines().map(String::from).sorted().collect_vec();
    let fresh = |quads: &Quads| {
        let run = format!("run o.ttl --queries q --data fresh.nq --out out {options}");
        let output = sandbox.write("fresh.nq", as_lines(quads)).owlplan(&run);
        output.status != Some(3) && output.exits(0).status.is_some()
    };

    let (mut server, mut quads, mut tally, mut told) =
        (start(), Quads::new(), [0; 2], String::new());
    for _ in 0..STEPS {
        let mut next = quads.clone();
        let mut tell = |text: &str| told += &format!("\n{:.600}", text.replace(NS, ""));
        // Whether it is taken, unless it was cut off.
        let is_taken = match author.random.random_range(0..20) {
            0..3 => {
                let (mode, file) = author.load(&mut next);
                tell(&format!("load {mode} {}", as_data(&file)));
                Some(
                    sandbox
                        .write("file.nq", as_lines(&file))
                        .owlplan(&format!("load file.nq {mode} {under}"))
                        .status
                        == Some(0),
                )
            }
            way => {
                let update = author.update(&mut next);
                tell(&format!("{way}: {update}"));
                match way {
                    3..6 => {
                        sandbox.write("u.ru", format!("{PREFIXES}{update}"));
                        Some(sandbox.owlplan(&format!("update u.ru {under}")).status == Some(0))
                    }
                    6..8 => {
                        let _request = server.begin_update(&update, &[]);
                        thread::sleep(Duration::from_micros(author.random.random_range(0..4000)));
                        drop(server);
                        server = start();
                        None
                    }
                    _ => Some(server.update(&update).status == 204),
                }
            }
        };
        if author.random.random_bool(0.15) {
            let mut compaction =
                sandbox.command("exec owlplan compact --store s --quiet").spawn().unwrap();
            if author.random.random_bool(0.4) {
                thread::sleep(Duration::from_millis(author.random.random_range(0..30)));
                compaction.kill().unwrap();
            }
            assert!(
                compaction.wait().unwrap().code().is_none_or(|it| it == 0),
                "seed {seed}:{told}"
            );
            tell("compact");
        }
        let (found, is_consistent) = (stated(), fresh(&next));
        assert!(
            is_taken.is_none_or(|it| it == is_consistent),
            "seed {seed}: taken is {is_taken:?}{told}"
        );
        let is_taken = is_taken.unwrap_or(is_consistent && found == lines(&next));
        tally[usize::from(!is_consistent)] += 1;
        match is_taken {
            true => quads = next,
            false => assert!(fresh(&quads)),
        }
        assert!(found == lines(&quads), "seed {seed}: the store has other quads{told}");
        for (at, query) in queries.iter().enumerate() {
            let [served, expected] =
                [server.ask(query).is(200, "").body, sandbox.read(&format!("out/{at}.tsv"))]
                    .map(|text| text.replace(NS, "").lines().sorted().join("; "));
            assert_eq!(served, expected, "seed {seed}: {query}{told}");
        }
    }
    sandbox.owlplan("stats --store s --verify").exits(0);
    tally
}
