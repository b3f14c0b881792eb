//! A store loses nothing to a writer that dies, a full disk, other processes, or damage.

use std::{
    fs,
    io::Write,
    process::{Child, Stdio},
    thread,
    time::{Duration, Instant},
};

use libtest_mimic::Trial;
use rand::RngExt;

use crate::{
    network::{self, Fact, answers, assert_answers, triples},
    support::{Sandbox, random, seeds, wait_until},
};

pub fn trials() -> Vec<Trial> {
    trials![
        a_killed_load_leaves_no_store,
        a_killed_append_adds_all_or_nothing,
        a_killed_index_build_changes_no_answer,
        a_full_disk_changes_nothing,
        an_append_admits_readers_and_no_second_writer,
        readers_see_whole_appends_while_segments_merge,
        several_runs_ask_for_one_index,
        damage_is_named_and_gives_no_wrong_row,
        a_newer_format_is_refused
    ]
}

/// How many of the facts are in `old.nt`. The others are in `new.nt`.
const OLD: usize = 8000;
const LOAD: &str = "load old.nt new.nt --store store --plans plans --memory 200K";
const APPEND: &str = "load new.nt --store store --append --memory 200K";
const INDEX: &str = "load --store store --plans plans --memory 16K";

/// A sandbox with the two files of facts, and with a store of the old ones in `base`.
fn sandbox() -> (Sandbox, Vec<Fact>) {
    let (sandbox, facts) = (network::sandbox(), network::facts(1, 2 * OLD));
    sandbox.write("old.nt", triples(&facts[..OLD])).write("new.nt", triples(&facts[OLD..]));
    sandbox.shell("owlplan load old.nt --store base\ncp -R base store").exits(0);
    (sandbox, facts)
}

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    let mut command = sandbox.command(&format!("exec owlplan --quiet {arguments}"));
    command.stdin(Stdio::piped()).spawn().unwrap()
}

/// The store must be whole, and have no file that it does not use.
#[track_caller]
fn assert_tidy(sandbox: &Sandbox) {
    let stats = sandbox.owlplan("stats --store store --verify --json").exits(0).json();
    let used = stats["store"]["bytes"].as_object().unwrap().values();
    let used: u64 = used.map(|bytes| bytes.as_u64().unwrap()).sum();
    let present = sandbox.shell("find store -type f -exec cat {} + | wc -c").stdout;
    assert_eq!(present.trim().parse(), Ok(used), "{}", sandbox.shell("ls -lR store").stdout);
    assert_eq!(sandbox.shell("find store -type d -empty").exits(0).stdout, "");
}

/// Again and again, runs the script `reset`, kills a command at a seeded point, and calls `check`.
fn kill_at_seeded_points(sandbox: &Sandbox, reset: &str, arguments: &str, check: impl Fn()) {
    sandbox.shell(reset).exits(0);
    let clock = Instant::now();
    sandbox.owlplan(arguments).exits(0);
    let (mut span, mut killed) = (clock.elapsed(), 0);
    for seed in seeds(12) {
        sandbox.shell(reset).exits(0);
        let mut child = start(sandbox, arguments);
        thread::sleep(span.mul_f64(random(seed).random()));
        child.kill().unwrap();
        match child.wait().unwrap().code() {
            None => killed += 1,
            // The machine is less busy than it was.
            Some(0) => span = span.mul_f64(0.7),
            Some(status) => panic!("seed {seed}: it ended with {status}"),
        }
        check();
        assert_tidy(sandbox);
    }
    assert!(killed > 0, "each one had finished");
}

fn a_killed_load_leaves_no_store() {
    let (sandbox, facts) = sandbox();
    kill_at_seeded_points(&sandbox, "rm -rf store", LOAD, || {
        if !sandbox.path("store/store.json").exists() {
            sandbox.owlplan("stats --store store").exits(1).says("there is no store here");
            sandbox.owlplan(LOAD).exits(0);
        }
        assert_answers(&sandbox, "--store store", &facts);
    });
}

fn a_killed_append_adds_all_or_nothing() {
    let (sandbox, facts) = sandbox();
    let (before, after) = (answers(&facts[..OLD]), answers(&facts));
    sandbox.owlplan("load --store base --plans plans").exits(0);
    kill_at_seeded_points(&sandbox, "rm -r store\ncp -R base store", APPEND, || {
        let found = network::run(&sandbox, "--store store");
        assert!(found == before || found == after);
        sandbox.owlplan(APPEND).exits(0);
        assert!(network::run(&sandbox, "--store store") == after);
    });
}

fn a_killed_index_build_changes_no_answer() {
    let (sandbox, facts) = sandbox();
    kill_at_seeded_points(&sandbox, "rm -r store\ncp -R base store", INDEX, || {
        assert_answers(&sandbox, "--store store", &facts[..OLD]);
    });
    // A random point seldom falls while the file is written, so this is what that would leave.
    sandbox.shell("for file in store/*/*.index; do head -c 99 $file > ${file%.index}.partial; rm $file; done").exits(0);
    assert_answers(&sandbox, "--store store", &facts[..OLD]);
    assert_tidy(&sandbox);
}

/// A limit on the size of files fails a write as a full disk does. Each limit stops a later step.
fn a_full_disk_changes_nothing() {
    let (sandbox, facts) = sandbox();
    for (arguments, is_new, end) in
        [(LOAD, true, 2 * OLD), (APPEND, false, 2 * OLD), (INDEX, false, OLD)]
    {
        sandbox
            .shell(if is_new { "rm -r store" } else { "rm -r store\ncp -R base store" })
            .exits(0);
        let fits = |blocks: &u32| {
            let output = sandbox.shell(&format!("ulimit -f {blocks}\nexec owlplan {arguments}"));
            if output.status == Some(0) {
                return true;
            }
            output.exits(1).says("too large");
            sandbox.shell(if is_new { "test ! -e store" } else { "diff -r base store" }).exits(0);
            false
        };
        let least = (0..40).map(|step| 1.5_f64.powi(step) as u32).find(fits).unwrap();
        assert!(least > 4, "{arguments} hardly met the limit");
        assert_answers(&sandbox, "--store store", &facts[..end]);
        assert_tidy(&sandbox);
    }
}

fn an_append_admits_readers_and_no_second_writer() {
    let (sandbox, facts) = sandbox();
    let mut writer = start(&sandbox, "load - --store store --append --memory 200K");
    let mut pipe = writer.stdin.take().unwrap();
    pipe.write_all(sandbox.read("new.nt").as_bytes()).unwrap();
    wait_until(|| sandbox.path("store/segment-1").exists());
    sandbox.owlplan(APPEND).exits(1).says("another process is writing");
    assert_answers(&sandbox, "--store store", &facts[..OLD]);
    drop(pipe);
    assert!(writer.wait().unwrap().success());
    assert_answers(&sandbox, "--store store", &facts);
    assert_tidy(&sandbox);
}

fn readers_see_whole_appends_while_segments_merge() {
    let (sandbox, facts) = sandbox();
    let ends = (OLD..=2 * OLD).step_by(OLD / 20);
    let states: Vec<_> = ends.map(|end| answers(&facts[..end])).collect();
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for more in facts[OLD..].chunks(OLD / 20) {
                sandbox.write("new.nt", triples(more)).owlplan(APPEND).exits(0);
                thread::sleep(Duration::from_millis(5));
            }
        });
        let mut seen = 0;
        while seen + 1 < states.len() {
            let was_finished = writer.is_finished();
            let found = network::run(&sandbox, "--store store");
            seen += states[seen..].iter().position(|it| *it == found).expect("a state in between");
            assert!(!was_finished || seen + 1 == states.len(), "an append is lost");
        }
    });
    assert_tidy(&sandbox);
}

fn several_runs_ask_for_one_index() {
    let (sandbox, facts) = sandbox();
    let expected = answers(&facts[..OLD]);
    for _ in 0..5 {
        sandbox.shell("rm -r store\ncp -R base store").exits(0);
        let runs = ["a", "b", "c", "d"].map(|out| {
            (out, start(&sandbox, &format!("run --plans plans --store store --out {out}")))
        });
        for (out, mut run) in runs {
            assert!(run.wait().unwrap().success());
            assert!(sandbox.files(out) == expected);
        }
        assert!(sandbox.list("store/segment-0").iter().any(|name| name.ends_with(".index")));
        assert_tidy(&sandbox);
    }
}

/// The store's own tests try every byte. This follows the errors to the command line.
fn damage_is_named_and_gives_no_wrong_row() {
    let (sandbox, facts) = sandbox();
    sandbox.owlplan(&format!("{APPEND} --plans plans")).exits(0);
    let (expected, random) = (answers(&facts), &mut random(1));
    let files = sandbox.shell("find store -type f ! -name lock | sort").exits(0).stdout;
    assert!(files.lines().count() >= 7, "{files}");
    for file in files.lines() {
        let whole = fs::read(sandbox.path(file)).unwrap();
        for (is_cut, engine) in
            [(true, "native"), (false, "native"), (false, "native"), (false, "clingo")]
        {
            let (mut bytes, offset) = (whole.clone(), random.random_range(0..whole.len()));
            bytes[offset] ^= 1 << random.random_range(0..8);
            sandbox.write(file, &bytes[..if is_cut { offset } else { whole.len() }]);
            sandbox.owlplan("stats --store store --verify").exits(1).says(file);
            let run = format!("run --plans plans --store store --engine {engine} --out out");
            let output = sandbox.shell(&format!("rm -rf out\nexec owlplan {run}"));
            let found = sandbox.files("out");
            assert!(found.iter().all(|(name, rows)| *rows == expected[name]), "{file} at {offset}");
            if found.len() < expected.len() {
                output.exits(1).says(file);
            }
        }
        sandbox.write(file, whole);
    }
}

fn a_newer_format_is_refused() {
    let (sandbox, _) = sandbox();
    sandbox.write("store/store.json", "{\"format_version\": 3, \"unknown\": []}");
    sandbox.copy(&sandbox.path("store"), "before");
    for command in [APPEND, INDEX, "stats --store store", "run --plans plans --store store -o out"]
    {
        sandbox.owlplan(command).exits(1).says("version 3").says("upgrade owlplan");
    }
    sandbox.shell("diff -r before store").exits(0);
}
