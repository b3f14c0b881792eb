//! Runs the binary in a folder of its own, and clingo and I-DLV on what it writes.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use libtest_mimic::Trial;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_owlplan");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// The namespace of `:` in small inline inputs.
pub const NS: &str = "http://example.org/t#";
pub const PREFIXES: &str = "PREFIX : <http://example.org/t#> PREFIX owl: <http://www.w3.org/2002/07/owl#> \
    PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> \
    PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n";

pub fn trial(name: &str, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name.trim_start_matches("suite::"), || {
        let runner = std::thread::Builder::new().stack_size(owlplan_system::STACK).spawn(test)?;
        runner.join().map_err(|_| "see the panic above".into())
    })
}

/// Marks the trials as ignored unless the environment has `variable`.
pub fn needing(variable: &str, trials: Vec<Trial>) -> Vec<Trial> {
    let missing = std::env::var_os(variable).is_none_or(|value| value.is_empty());
    trials
        .into_iter()
        .map(|trial| if missing { trial.with_ignored_flag(true) } else { trial })
        .collect()
}

/// The trials of a test that takes an engine's name: one for each engine that runs locally.
pub fn on_each_engine(name: &str, test: impl Fn(&str) + Clone + Send + 'static) -> Vec<Trial> {
    let on = |engine: &'static str| {
        let test = test.clone();
        vec![trial(&format!("{name}::{engine}"), move || test(engine))]
    };
    [on("native"), on("clingo"), needing("IDLV", on("idlv"))].into_iter().flatten().collect()
}

/// The engines that a plan can be made for, and run on locally.
pub const TARGETS: [&str; 2] = ["idlv", "native"];

/// The seeds of a property test: a few, or as many as `OWLPLAN_CASES` says.
pub fn seeds(quick: u64) -> std::ops::Range<u64> {
    let number = |variable| std::env::var(variable).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("OWLPLAN_SEED").unwrap_or(0);
    first..first + number("OWLPLAN_CASES").unwrap_or(quick)
}

pub fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// The items of a JSON array.
#[track_caller]
pub fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().unwrap().iter()
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !condition() {
        assert!(Instant::now() < deadline, "it did not happen in time");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self { status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert!(
            self.status == Some(status) && !self.stderr.contains("panicked"),
            "expected {status}: {self:#?}"
        );
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "expected `{text}` in: {}", self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "expected `{text}` in: {}", self.stdout);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("owlplan test ").tempdir().unwrap())
    }

    /// One with a copy of `examples/`.
    pub fn with_examples() -> Self {
        let sandbox = Self::new();
        sandbox.copy(&Path::new(ROOT).join("examples"), "examples");
        sandbox
    }

    /// One with `o.ttl`, `d.ttl` and `q.rq`, each after the usual prefixes.
    pub fn with(ontology: &str, data: &str, query: &str) -> Self {
        let sandbox = Self::new();
        for (name, text) in [("o.ttl", ontology), ("d.ttl", data), ("q.rq", query)] {
            sandbox.write(name, format!("{PREFIXES}{text}"));
        }
        sandbox
    }

    pub fn copy(&self, from: &Path, to: &str) {
        Output::of(Command::new("cp").arg("-RL").arg(from).arg(self.path(to))).exits(0);
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn script(&self, name: &str, body: &str) {
        // Another thread's child could inherit a file that we have open, and make it busy.
        self.write(&format!("{name}.txt"), format!("#!/bin/sh\n{body}\n"))
            .shell(&format!("install -m 755 {name}.txt {name}"))
            .exits(0);
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The names in a folder, hidden ones too.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    pub fn command(&self, script: &str) -> Command {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = Command::new("sh");
        command
            .args(["-ec", script])
            .current_dir(self.0.path())
            .env("PATH", path)
            .stdin(Stdio::null());
        command
    }

    /// Runs a script, with `owlplan` on its path.
    pub fn shell(&self, script: &str) -> Output {
        Output::of(&mut self.command(script))
    }

    pub fn owlplan(&self, arguments: &str) -> Output {
        self.shell(&format!("exec owlplan {arguments}"))
    }

    /// The text of each file in a folder, by its name.
    pub fn files(&self, folder: &str) -> BTreeMap<String, String> {
        let paths = self.list(folder).into_iter().map(|name| (format!("{folder}/{name}"), name));
        let files = paths.filter(|(path, _)| self.path(path).is_file());
        files.map(|(path, name)| (name, self.read(&path))).collect()
    }

    /// Runs a command that writes to `out` on the default engine, and then on clingo, which must
    /// end the same way and write the same files.
    #[track_caller]
    pub fn on_two_engines(&self, arguments: &str) -> Output {
        let (native, files) = (self.owlplan(arguments), self.files("out"));
        let clingo = self.owlplan(&format!("{arguments} --engine clingo"));
        assert_eq!((&native.status, &native.stderr), (&clingo.status, &clingo.stderr));
        assert_eq!(files, self.files("out"), "the engines differ: {arguments}");
        native
    }

    /// Runs `q.rq` on `o.ttl` and `d.ttl`, [`Self::on_two_engines`] unless the options name one.
    #[track_caller]
    pub fn run(&self, options: &str) -> Output {
        let arguments = format!("run o.ttl --queries q.rq --data d.ttl --out out {options}");
        match options.contains("--engine") {
            true => self.owlplan(&arguments),
            false => self.on_two_engines(&arguments),
        }
    }

    /// The rows of an answer file, as `a b; c d`, with local names.
    #[track_caller]
    pub fn rows(&self, name: &str) -> String {
        let text =
            self.read(name).replace(&format!("<{NS}"), "").replace('>', "").replace('\t', " ");
        text.lines().skip(usize::from(text.starts_with('?'))).collect::<Vec<_>>().join("; ")
    }
}

/// The answers of a query, as [`Sandbox::rows`] has them.
#[track_caller]
pub fn answers(ontology: &str, data: &str, query: &str) -> String {
    let sandbox = Sandbox::with(ontology, data, query);
    sandbox.run("").exits(0);
    sandbox.rows("out/q.tsv")
}

/// The best model of a program: its shown atoms, and its cost.
pub fn clingo(program: &str) -> Option<(BTreeSet<String>, Vec<i64>)> {
    clingo_with(program, &["--opt-strategy=usc"])
}

/// The last result of a search with these options.
pub fn clingo_with(program: &str, options: &[&str]) -> Option<(BTreeSet<String>, Vec<i64>)> {
    let _lock = owlplan_asp::exclusive();
    let options = options.iter().chain(&["--warn=none"]).map(ToString::to_string).collect();
    let mut control = clingo::control(options).unwrap();
    control.add("base", &[], program).unwrap();
    control.ground(&[clingo::Part::new("base", vec![]).unwrap()]).unwrap();
    let (mut handle, mut best) = (control.solve(clingo::SolveMode::YIELD, &[]).unwrap(), None);
    while let Some(model) = handle.model().unwrap() {
        let atoms = model.symbols(clingo::ShowType::SHOWN).unwrap();
        best = Some((atoms.iter().map(ToString::to_string).collect(), model.cost().unwrap()));
        handle.resume().unwrap();
    }
    handle.close().unwrap();
    best
}

/// The atoms that I-DLV derives. It must take the program without a word.
#[track_caller]
pub fn idlv(files: &[PathBuf]) -> BTreeSet<String> {
    let output = Output::of(
        Command::new(std::env::var("IDLV").unwrap())
            .args(["--t", "--no-facts"])
            .args(files)
            .stdin(Stdio::null()),
    );
    let quiet =
        output.status == Some(0) && output.stderr.is_empty() && !output.stdout.contains("-->");
    assert!(
        quiet,
        "{}\n{}\n{:?}",
        output.stderr,
        fs::read_to_string(&files[0]).unwrap(),
        output.status
    );
    output.stdout.lines().map(|line| line.trim_end_matches('.').to_owned()).collect()
}

/// The terms of each `answer` atom of a program over RDF, as a line of a `.tsv` file.
pub fn decoded_rows(atoms: &BTreeSet<String>) -> BTreeSet<String> {
    let row = |atom: &String| {
        let terms = atom.split('"').skip(1).step_by(2).map(owlplan_datalog::rdf::decode);
        terms.collect::<Vec<_>>().join("\t")
    };
    atoms.iter().map(row).collect()
}

pub fn only_answers(atoms: BTreeSet<String>) -> BTreeSet<String> {
    atoms.into_iter().filter(|atom| atom == "answer" || atom.starts_with("answer(")).collect()
}
