//! The unordered pass against the ordered one, on seeded files.

use std::sync::atomic::{AtomicU64, Ordering};

use owlplan_input::{BlankNodes, Diagnostic, Position, Scan, Scanned, Source, Triple};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

const CHUNK: usize = 256 << 10;
const GOOD: &str = "<urn:s> <urn:p> <urn:o> .\n";

#[derive(Debug, PartialEq)]
struct Outcome {
    sorted_triples: Vec<String>,
    counted: u64,
    skipped: u64,
    first_skipped: Option<Diagnostic>,
    progress: u64,
}

fn text(Triple { subject, predicate, object, .. }: Triple<'_>) -> String {
    format!("{subject} {predicate} {object}")
}

fn outcome(
    scan: Scan<'_>,
    pass: impl FnOnce(Scan<'_>) -> Result<(Vec<String>, Scanned), Diagnostic>,
) -> Result<Outcome, Diagnostic> {
    let heard = AtomicU64::new(0);
    let progress = |bytes| _ = heard.fetch_add(bytes, Ordering::Relaxed);
    let (mut sorted_triples, Scanned { triples: counted, skipped, first_skipped, .. }) =
        pass(Scan { progress: Some(&progress), ..scan })?;
    sorted_triples.sort();
    Ok(Outcome { sorted_triples, counted, skipped, first_skipped, progress: heard.into_inner() })
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The outcome on which both passes agree, with one thread and with several.
fn agreed(scan: Scan<'_>, sources: &[Source]) -> Result<Outcome, Diagnostic> {
    let ordered = outcome(scan, |scan| {
        let mut triples = Vec::new();
        let scanned = scan.for_each(sources, |triple| triples.push(text(triple)))?;
        Ok((triples, scanned))
    });
    for threads in [1, 2, 5] {
        let unordered = outcome(scan, |scan| {
            let (states, scanned) = on_threads(threads, || {
                scan.fold(sources, Vec::new, |triples, triple| {
                    triples.push(text(triple));
                    Ok(())
                })
            })?;
            assert!(states.len() <= threads);
            Ok((states.concat(), scanned))
        });
        assert_eq!(unordered.as_ref().err(), ordered.as_ref().err(), "{threads} threads");
        assert!(unordered == ordered, "{threads} threads");
    }
    ordered
}

fn file(random: &mut ChaCha8Rng, number: usize, fault_rate: f64) -> Source {
    let extension = *["nt", "nt", "nq", "ttl"].choose(random).unwrap();
    let ending = *["\n", "\r\n", "\r"].choose(random).unwrap();
    let mut content = String::new();
    for line in 0..*[0, 3, 2000, 6000].choose(random).unwrap() {
        let value = "é".repeat(random.random_range(0..120));
        content += &match random.random_range(0..6) {
            _ if random.random_bool(fault_rate) => format!("<urn:s{line}> <urn:p> ?? ."),
            0 => format!("_:b{line} <urn:p> \"{value}\"@en ."),
            1 => format!("<urn:s> <urn:p> \"\\u0041{value}\" . # note"),
            2 => String::new(),
            _ => format!("<urn:s{}> <urn:p> <urn:{value}> .", line / 4),
        };
        content += ending;
    }
    let content = if random.random_bool(0.5) { content.trim_end() } else { &content };
    Source::text(format!("{number}.{extension}"), content)
}

#[test]
fn both_passes_agree() {
    for seed in 0..24 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let fault_rate = if seed % 3 == 0 { 0.0 } else { 0.0005 };
        let files = random.random_range(0..5);
        let mut sources: Vec<_> = (0..files).map(|n| file(random, n, fault_rate)).collect();
        if seed % 5 == 4 {
            sources.push(Source::file("no such file.nt"));
        }
        _ = agreed(Scan { skip_invalid: seed % 2 == 0, ..Scan::default() }, &sources);
    }
}

#[test]
fn a_line_end_on_a_chunk_border_counts_once() {
    for ending in ["\n", "\r\n", "\r"] {
        for length in CHUNK - 3..CHUNK + 2 {
            let content = format!("{}{ending}{GOOD}bad{ending}", "#".repeat(length));
            let error = agreed(Scan::default(), &[Source::text("a.nt", content)]).unwrap_err();
            assert_eq!(error.position, Some(Position::new(3, 1)));
        }
    }
}

#[test]
fn a_late_fault_of_the_first_file_beats_an_early_one_of_the_second() {
    let sources = [Source::text("a.nt", GOOD.repeat(90_000) + "bad"), Source::text("b.nt", "bad")];
    let error = agreed(Scan::default(), &sources).unwrap_err();
    assert_eq!((&*error.file, error.position), ("a.nt", Some(Position::new(90_001, 1))));
}

#[test]
fn invalid_utf8_spoils_only_its_line() {
    let bad = b"<urn:s> <urn:p> \"\xc3\xa9\xff\" .\n<urn:\xe6\xb1> <urn:p> <urn:o> .\n";
    let source = Source::text("a.nt", [GOOD.as_bytes(), bad, GOOD.as_bytes()].concat());
    let found = agreed(Scan { skip_invalid: true, ..Scan::default() }, &[source]).unwrap();
    assert_eq!((found.counted, found.skipped), (2, 2));
    assert_eq!(found.first_skipped.unwrap().to_string(), "a.nt:2:19: this is not valid UTF-8");
}

#[test]
fn an_overlong_line_is_not_skipped() {
    let source = Source::text("a.nt", GOOD.to_owned() + &"#".repeat((16 << 20) + 1));
    let error = agreed(Scan { skip_invalid: true, ..Scan::default() }, &[source]).unwrap_err();
    assert_eq!(error.position, Some(Position::line(2)));
}

#[test]
fn blank_nodes_are_labelled_as_asked() {
    let sources = ["a.nt", "b.ttl"].map(|name| Source::text(name, "_:x <urn:p> _:y ."));
    let triples = |blank_nodes| {
        agreed(Scan { blank_nodes, ..Scan::default() }, &sources).unwrap().sorted_triples
    };
    assert_eq!(triples(BlankNodes::Shared), ["_:f_x <urn:p> _:f_y"; 2]);
    assert_eq!(
        triples(BlankNodes::PerFile { first: 7 }),
        ["_:f7_x <urn:p> _:f7_y", "_:f8_x <urn:p> _:f8_y"]
    );
}

#[test]
fn an_error_of_the_visitor_stops_every_worker() {
    for name in ["a.nt", "a.ttl"] {
        let (sources, visits) = ([Source::text(name, GOOD.repeat(400_000))], AtomicU64::new(0));
        let full = Diagnostic::new("the store", "it is full");
        let visit = |(): &mut (), _: Triple<'_>| match visits.fetch_add(1, Ordering::Relaxed) {
            100 => Err(full.clone()),
            _ => Ok(()),
        };
        let result = on_threads(3, || Scan::default().fold(&sources, || (), visit));
        assert_eq!(result.unwrap_err(), full);
        assert!(visits.into_inner() < 400_000);
    }
}

#[test]
#[should_panic(expected = "in the visitor")]
fn a_panic_of_the_visitor_is_passed_on() {
    let sources = [Source::text("a.ttl", GOOD.repeat(50_000))];
    _ = on_threads(3, || Scan::default().fold(&sources, || (), |(), _| panic!("in the visitor")));
}

#[test]
fn a_pipe_is_read_once() {
    use std::{io::Write, os::fd::AsRawFd};
    let (reader, mut writer) = std::io::pipe().unwrap();
    let writing = std::thread::spawn(move || writer.write_all(GOOD.repeat(50_000).as_bytes()));
    let sources = vec![Source::file(format!("/dev/fd/{}", reader.as_raw_fd())); 2];
    let result = on_threads(3, || Scan::default().fold(&sources, || (), |(), _| Ok(())));
    assert_eq!(result.unwrap().1.triples, 50_000);
    writing.join().unwrap().unwrap();
}
