//! The conventions of the command line, statistics, stored formats, and the tutorial.

use std::path::Path;

use libtest_mimic::Trial;
use serde_json::json;

use crate::support::{self, PREFIXES, ROOT, Sandbox, needing};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        conventions,
        result_formats,
        saved_plans_say_what_the_data_loses,
        the_same_inputs_give_the_same_bytes,
        statistics_never_change_an_answer,
        generated_samples,
        keys_come_from_the_ontology_too,
        stored_formats_still_open,
        stored_facts_still_serve_new_plans,
        a_store_of_version_2_still_opens,
        the_readme,
        the_tutorial
    ];
    trials.extend(needing("IDLV", trials![the_tutorial_on_idlv]));
    trials
}

const PLAN: &str = "examples/orchestra.ttl --queries examples/queries";
/// What the second segment of each store in `tests/formats` holds.
const APPENDED: &str = "PREFIX : <http://example.org/music#>
    :basses a :Section ; :partOf :strings . :p0 :playsIn :basses .";

#[track_caller]
fn assert_orchestra_answers(sandbox: &Sandbox, folder: &str) {
    for name in ["harbour.tsv", "led.tsv", "strings.tsv"] {
        assert_eq!(
            sandbox.read(&format!("{folder}/{name}")),
            std::fs::read_to_string(format!("{ROOT}/tests/cases/orchestra/{name}")).unwrap()
        );
    }
}

fn conventions() {
    let sandbox = Sandbox::with_examples();
    sandbox.owlplan("--version").exits(0).prints(env!("CARGO_PKG_VERSION"));
    sandbox.owlplan("--help").exits(0).prints("Examples:");
    sandbox.owlplan("completions zsh").exits(0).prints("--time-limit");
    sandbox.owlplan("man").exits(0).prints(".TH owlplan 1");
    for wrong in [
        "",
        "examples/orchestra.ttl",
        "examples/routes.dl --strategy w1,w1",
        "run --data d --out o",
        "run --plans p --strategy paper --data d --out o",
        "run --plans p --import i.owl --data d --out o",
        "x.owl check y.owl",
    ] {
        sandbox.owlplan(wrong).exits(2);
    }
    sandbox
        .owlplan("run examples/orchestra.ttl --data examples/data.ttl")
        .exits(2)
        .says("Usage: owlplan run");
    sandbox.owlplan("explian plans").exits(2).says("did you mean `explain`");
    sandbox.owlplan("examples/routes.dl --target spark").exits(2).says("needs an ontology");
    sandbox
        .owlplan(&format!("run {PLAN} --data examples/data.ttl --idlv x -o a"))
        .exits(0)
        .says("no effect");
    assert_eq!(
        sandbox.owlplan("stats examples/data.ttl -o -").exits(0).json()["format_version"],
        1
    );
    sandbox.owlplan("generate examples/orchestra.ttl -o -").exits(0).prints("music#Violinist> .");
    let quiet = sandbox.owlplan(&format!("{PLAN} --quiet --jobs 1")).exits(0);
    assert_eq!((&*quiet.stdout, &*quiet.stderr), ("", ""));
    let summary = sandbox
        .owlplan(&format!("{PLAN} --json --dump-after rewrite,unfold"))
        .exits(0)
        .says("synthetic")
        .json();
    assert_eq!(
        (&summary["plans"][0]["name"], &summary["statistics"]),
        (&json!("harbour"), &json!("synthetic"))
    );
    let explained = sandbox.owlplan("explain plans --only led --json").exits(0).json();
    assert_eq!(explained["plans"][0]["rules"], sandbox.json("plans/led.plan.json")["rules"]);
    assert!(sandbox.read("plans/led.asp").starts_with("% owlplan program, format version 1."));
    assert_ne!(sandbox.read("plans/strings.rewrite.dl"), sandbox.read("plans/strings.unfold.dl"));
    sandbox.owlplan("plans/strings.unfold.dl --out again").exits(0);
    sandbox.shell("NO_COLOR= CLICOLOR_FORCE=1 owlplan explain plans").prints("\x1b[");
    assert!(
        !sandbox.shell("NO_COLOR=1 CLICOLOR_FORCE=1 owlplan explain plans").stdout.contains('\x1b')
    );
}

fn result_formats() {
    let sandbox = Sandbox::with("", ":a :p \"x,\\\"<y>\"@en .", "SELECT ?s ?o ?none { ?s :p ?o }");
    for format in ["json", "csv", "xml"] {
        sandbox.run(&format!("--format {format}")).exits(0);
    }
    assert_eq!(
        sandbox.json("out/q.json")["results"]["bindings"][0]["o"],
        json!({"type": "literal", "value": "x,\"<y>", "xml:lang": "en"})
    );
    assert_eq!(sandbox.read("out/q.csv"), "s,o,none\r\nhttp://example.org/t#a,\"x,\"\"<y>\",\r\n");
    assert!(
        sandbox.read("out/q.xml").contains("<literal xml:lang=\"en\">x,&quot;&lt;y&gt;</literal>")
    );
    sandbox
        .write("d.ttl", format!("{PREFIXES}:a :p '\\u0001' ."))
        .run("--format xml")
        .exits(1)
        .says("XML cannot hold");
}

fn saved_plans_say_what_the_data_loses() {
    let sandbox = Sandbox::with(":A a owl:Class .", "", "SELECT ?x { ?x a :A }");
    sandbox.owlplan("o.ttl --queries q.rq").exits(0);
    let run = |data: &str, options: &str| {
        sandbox
            .write("d.ttl", format!("{PREFIXES}{data}"))
            .on_two_engines(&format!("run --plans plans --data d.ttl --out out --json {options}"))
    };
    for (data, complete, warnings) in [
        (":a a :A , <http://other.org/A> .", true, 0),
        (":a a <http://other.org/A> .", true, 1),
        (":B rdfs:subClassOf :A . :a a :B .", false, 1),
        (":a owl:sameAs :b .", true, 0),
        (":a a :A .\n:b a nowhere:A .", false, 1),
    ] {
        let summary = run(data, "--skip-invalid").exits(0).json();
        assert_eq!(summary["queries"][0]["complete"], complete, "{data}");
        assert_eq!(summary["warnings"].as_array().unwrap().len(), warnings, "{data}");
    }
    run(":a a <http://other.org/A> .", "").says("only the namespace differs");
    run(":B rdfs:subClassOf :A .", "--strict").exits(1).says("axioms in the data");
}

fn the_same_inputs_give_the_same_bytes() {
    let sandbox = Sandbox::with_examples();
    let job = |out: &str, jobs| {
        format!(
            "owlplan {PLAN} --time-limit 60 -j {jobs} -o {out}\nowlplan facts --plans {out} --data examples/data.ttl -j {jobs} -o {out}\n"
        )
    };
    sandbox.shell(&format!("{}{}diff -r a b", job("a", 1), job("b", 3))).exits(0);
    let saved = format!(
        "owlplan stats examples/data.ttl\nowlplan {PLAN} --stats stats.json -o c\nowlplan {PLAN} --sample examples/data.ttl -o d\ndiff -r c d"
    );
    sandbox.shell(&saved).exits(0).prints("17 facts of 10 predicates");
}

fn statistics_never_change_an_answer() {
    let sandbox = Sandbox::with_examples();
    sandbox
        .write("empty.nt", "")
        .write("partial.ttl", "PREFIX : <http://example.org/music#> :x :name 'x' ; a :Cello .");
    for options in
        ["empty.nt", "partial.ttl", "empty.nt --strategy paper", "partial.ttl --strategy w3,w1"]
    {
        sandbox
            .on_two_engines(&format!(
                "run {PLAN} --data examples/data.ttl --out out --sample {options}"
            ))
            .exits(0);
        assert_orchestra_answers(&sandbox, "out");
    }
}

fn generated_samples() {
    let ontology = ":p a owl:FunctionalProperty ; rdfs:domain :A ; rdfs:range :B . :q rdfs:subPropertyOf :p . :age rdfs:range xsd:int .
        :A owl:disjointWith :B . :Never rdfs:subClassOf :A , :B . :r rdfs:domain :Never .";
    let sandbox = Sandbox::with(ontology, "", "SELECT ?x { ?x :p [] }");
    let generate =
        |seed: u8| sandbox.owlplan(&format!("generate o.ttl --seed {seed}")).exits(0).stdout;
    let triples = generate(1);
    assert!(triples == generate(1) && triples != generate(2));
    assert!(triples.contains("XMLSchema#int>") && !triples.contains("t#Never>"));
    assert!(
        triples
            .lines()
            .filter(|line| line.contains("t#p>"))
            .all(|line| line.contains("/A-") && line.contains("/B-"))
    );
    sandbox.write("d.ttl", triples).run("").exits(0);
    assert_ne!(sandbox.rows("out/q.tsv"), "");
}

fn keys_come_from_the_ontology_too() {
    let sandbox = Sandbox::with(
        ":p a owl:FunctionalProperty . :q a rdf:Property .",
        ":a :q :b , :c .",
        "SELECT * { ?x :p ?y . ?y :q ?z }",
    );
    sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl --strategy w3 --dump-facts").exits(0);
    let facts = sandbox.read("plans/q.input.lp");
    assert_eq!(
        facts.lines().filter(|line| line.starts_with("key")).collect::<Vec<_>>(),
        ["key(\"p/2\",1).", "key(\"q/2\",2)."]
    );
}

/// `tests/formats` holds what each released format version wrote. Those files never change.
fn stored_formats_still_open() {
    let sandbox = Sandbox::with_examples();
    sandbox.copy(&Path::new(ROOT).join("tests/formats"), "formats");
    assert_eq!(sandbox.list("formats"), ["1", "2", "3"]);
    let run = |version| format!("run --plans formats/{version} --data examples/data.ttl --out out");
    sandbox.on_two_engines(&run(1)).exits(0);
    assert_orchestra_answers(&sandbox, "out");
    assert_stored_orchestra(&sandbox, "1");
    sandbox.owlplan(&format!("{PLAN} --stats formats/1/stats.json")).exits(0);
    // Each plan of version 2 has its expected answers beside it.
    sandbox.shell("rm -r out").exits(0);
    sandbox.on_two_engines(&run(2)).exits(0);
    assert_eq!(sandbox.files("out"), sandbox.files("formats/2/answers"));
    // Those of version 3 have their data there too, and the axioms that decide their rows.
    sandbox.shell("rm -r out").exits(0);
    sandbox
        .on_two_engines("run --plans formats/3 --data formats/3/data.* --out out --strict")
        .exits(0);
    assert_eq!(sandbox.files("out"), sandbox.files("formats/3/answers"));
    // These have rules that count and negate, which only the native engine runs.
    sandbox.owlplan("run --plans formats/3/rules --data examples/data.ttl --out ruled").exits(0);
    assert_eq!(sandbox.files("ruled"), sandbox.files("formats/3/rules/answers"));
    for version in sandbox.list("formats") {
        sandbox.owlplan(&format!("explain formats/{version} --html report.html")).exits(0);
    }
    sandbox
        .write("new.json", "{\"format_version\": 99}")
        .owlplan(&format!("{PLAN} --stats new.json"))
        .exits(1)
        .says("version 99");
}

/// The facts of version 2 are those of `examples/data.ttl` where `:p2` is also called `:ada`.
fn stored_facts_still_serve_new_plans() {
    let sandbox = Sandbox::with_examples();
    sandbox.owlplan(PLAN).exits(0);
    for (version, players) in [(1, &["p2"][..]), (2, &["ada", "p2"])] {
        let facts = sandbox.read(&format!("{ROOT}/tests/formats/{version}/harbour.facts"));
        assert!(facts.starts_with(&format!("% owlplan facts, format version {version}\n")));
        let (model, _) = support::clingo(&(sandbox.read("plans/harbour.asp") + &facts)).unwrap();
        let term = |name: &str| format!("\"<http://example.org/music#{name}>\"");
        let answer = |player: &&str| format!("answer({},{})", term(player), term("cellos"));
        assert_eq!(support::only_answers(model), players.iter().map(answer).collect());
    }
}

/// The store has `examples/data.ttl`, an append of one more player, and the index of `partOf`.
fn assert_stored_orchestra(sandbox: &Sandbox, version: &str) {
    let store = format!("--store formats/{version}/store");
    let stats = sandbox.owlplan(&format!("stats {store} --verify --json")).exits(0).json();
    assert_eq!(stats["store"]["triples"], 20);
    assert_eq!(
        stats["store"]["indices"],
        json!([{"relation": "<http://example.org/music#partOf>", "argument": 2}])
    );
    let run = format!("run --plans formats/{version} {store} --out out");
    let player =
        |name: &str, section: &str| format!("music#{name}>\t<http://example.org/music#{section}>");
    sandbox.on_two_engines(&run).exits(0);
    sandbox.write("more.ttl", APPENDED);
    sandbox.owlplan(&format!("run {PLAN} --data examples/data.ttl more.ttl --out fresh")).exits(0);
    assert_eq!(sandbox.files("out"), sandbox.files("fresh"));
    assert!(sandbox.read("out/harbour.tsv").contains(&player("p0", "basses")));

    sandbox.write("more.ttl", APPENDED.replace(":p0", ":p9"));
    sandbox.owlplan(&format!("load more.ttl {store} --append")).exits(0);
    sandbox.owlplan(&run).exits(0);
    assert!(sandbox.read("out/harbour.tsv").contains(&player("p9", "basses")));
}

/// The store has a compressed text and a number for each of 1,000 notes, and the order of those numbers.
fn a_store_of_version_2_still_opens() {
    let sandbox = Sandbox::new();
    sandbox.copy(&Path::new(ROOT).join("tests/formats/2/store"), "s");
    assert_eq!(
        sandbox.owlplan("stats --store s --verify --json").exits(0).json()["store"]["triples"],
        2000
    );
    let files = sandbox.list("s/segment-0");
    sandbox.write(
        "q.rq",
        "SELECT ?t { ?x <urn:number> ?n ; <urn:text> ?t } ORDER BY DESC(?n) LIMIT 2",
    );
    sandbox.owlplan("run --queries q.rq --store s --out out").exits(0);
    let text = |note: usize| {
        format!(
            "\"note {note}: the {0} violins rest, and then the {0} cellos play\"",
            note * 7 % 1000
        )
    };
    assert_eq!(sandbox.read("out/q.tsv"), format!("?t\n{}\n{}\n", text(999), text(998)));
    let orders = |files: &[String]| files.iter().filter(|it| it.contains("by-value")).count();
    assert_eq!([orders(&files), orders(&sandbox.list("s/segment-0"))], [1, 1]);
}

/// Runs the `sh` blocks of a page of the manual, and counts its `text` blocks. Each line of those must have
/// been printed by the last `sh` block.
pub fn run_page(name: &str, with_idlv: bool) -> usize {
    let (sandbox, page) =
        (Sandbox::with_examples(), std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap());
    let (mut printed, mut skipped, mut checked) = (String::new(), false, 0);
    for (language, block) in
        page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
    {
        let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        if language == "sh" {
            skipped = !with_idlv && block.contains("idlv");
            printed = if skipped {
                String::new()
            } else {
                words(
                    &sandbox
                        .shell(&format!("idlv() {{ \"$IDLV\" \"$@\"; }}\n{block}"))
                        .exits(0)
                        .stdout,
                )
            };
        } else if language == "text" && !skipped {
            block.lines().for_each(|line| {
                assert!(printed.contains(&words(line)), "`{line}` is not in: {printed}")
            });
            checked += 1;
        }
    }
    checked
}

fn the_readme() {
    assert_eq!(run_page("README.md", false), 2);
}

fn the_tutorial() {
    assert!(run_page("docs/tutorial.md", false) >= 3);
}

fn the_tutorial_on_idlv() {
    assert!(run_page("docs/tutorial.md", true) >= 3);
}
