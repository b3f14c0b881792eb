//! Large axioms and wide queries have the right answers, and plans that grow no faster than they do.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::support::{NS, Output, PREFIXES, Sandbox, answers, items};

pub fn trials() -> Vec<Trial> {
    trials![
        exactly_one_of_each_kind,
        one_value_of_many_subproperties,
        long_lists_in_axioms,
        disjoint_lists_are_checked,
        deep_hierarchies,
        fields_with_two_spellings,
        alternatives_of_an_implied_individual,
        parts_that_fold_by_themselves,
        steps_that_may_be_left_out,
        the_size_of_a_filter_changes_no_row,
        unions_that_must_be_multiplied_are_refused,
        many_resources_described,
        class_queries_share_a_program,
        an_ontology_past_the_limits_is_weakened,
        planning_keeps_to_its_time_and_memory,
    ]
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).join(" ")
}

fn some(property: &str, class: &str) -> String {
    format!("[ owl:onProperty {property} ; owl:someValuesFrom {class} ]")
}

/// An ontology, data, a query, and its number of rows.
type Job = (String, String, String, usize);

/// Checks the rows at two sizes, and that four times the size takes plans of at most five times the bytes.
/// The passes that may copy rules to save time are off.
#[track_caller]
fn grows_evenly(size: usize, job: impl Fn(usize) -> Job) {
    let [small, large] = [size, 4 * size].map(|size| {
        let (ontology, data, query, rows) = job(size);
        let sandbox = Sandbox::with(&format!(":Item a owl:Class . {ontology}"), &data, &query);
        sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl --time-limit 0 --no-pass unfold,semijoin,magic").exits(0);
        let run = sandbox.owlplan("run --plans plans --data d.ttl --out out --json").exits(0);
        assert_eq!(run.json()["queries"][0]["answers"], rows, "{query:.200}");
        sandbox.files("plans").values().map(String::len).sum::<usize>()
    });
    assert!(large <= 5 * small, "the plans grew from {small} to {large} bytes");
}

fn exactly_one_of_each_kind() {
    let axioms = |n| {
        each(n, |i| {
            format!(
                ":A{i} rdfs:subClassOf [ owl:onProperty :part ; owl:onClass :B{i} ; owl:qualifiedCardinality 1 ] ."
            )
        })
    };
    grows_evenly(200, |n| {
        (axioms(n), each(n, |i| format!(":a{i} a :A{i} .")), "SELECT ?x { ?x :part [] }".into(), n)
    });
    // A part of a D is in every second class after its own, so only those of :a become one.
    let next = each(11, |i| {
        format!(
            ":D rdfs:subClassOf [ owl:onProperty :part ; owl:allValuesFrom :E ] . [ owl:intersectionOf (:E :B{i}) ] rdfs:subClassOf :B{} .",
            (i + 2) % 11
        )
    });
    let classes = |member: &str| each(12, |i| format!("{member} a :A{i} ."));
    let data =
        format!("{} {} :a a :D ; :part :b . :b a :B11 , :B3 .", classes(":a"), classes(":c"));
    let sandbox =
        Sandbox::with(&(axioms(12) + &next), &data, "SELECT ?x { ?x :part [ a :B11, :B0 ] }");
    sandbox.run("--strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
}

fn one_value_of_many_subproperties() {
    let restriction = |property: &str, kind: &str, class: &str| {
        format!("[ owl:onProperty {property} ; owl:{kind} 1 ; owl:onClass {class} ]")
    };
    let axioms = each(60, |i| {
        let one = restriction(&format!(":p{i}"), "qualifiedCardinality", &format!(":C{i}"));
        format!(
            ":p{i} rdfs:subPropertyOf :p . :A{i} rdfs:subClassOf {one} . :C{i} rdfs:subClassOf :B ."
        )
    });
    let ontology = format!(
        "{axioms} :A rdfs:subClassOf {} .",
        restriction(":p", "maxQualifiedCardinality", ":B")
    );
    let data = ":s a :A , :A0 , :A1 , :A2 . :t a :A0 , :A1 , :A2 .";
    let sandbox = Sandbox::with(&ontology, data, "SELECT ?x { ?x :p0 [ a :C1 , :C2 ] }");
    sandbox.run("--strict --engine native").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "s");
}

fn long_lists_in_axioms() {
    let list = |stem: &str, n| each(n, |i| format!(":{stem}{i}"));
    let members = |n| each(n, |i| format!(":s{i} a :C{i} ; :p{i} :t ."));
    let of_first = || "SELECT * { ?s a :C0 }".to_owned();
    for axiom in [
        "[] a owl:AllDisjointClasses ; owl:members (CLASSES) .",
        ":Whole owl:disjointUnionOf (CLASSES) .",
        "[] a owl:AllDisjointProperties ; owl:members (PROPERTIES) .",
        "[] a owl:AllDifferent ; owl:members (INDIVIDUALS) .",
        ":Code owl:equivalentClass [ owl:oneOf (INDIVIDUALS) ] .",
    ] {
        grows_evenly(300, |n| {
            let lists = [("CLASSES", "C"), ("PROPERTIES", "p"), ("INDIVIDUALS", "s")];
            let axiom =
                lists.iter().fold(axiom.to_owned(), |it, (a, b)| it.replace(a, &list(b, n)));
            let declared = each(n, |i| format!(":p{i} a owl:ObjectProperty ."));
            (axiom + &declared, members(n), of_first(), 1)
        });
    }
}

fn disjoint_lists_are_checked() {
    let list = |stem: &str| each(50, |i| format!(":{stem}{i}"));
    let ontology = format!(
        "[] a owl:AllDisjointClasses ; owl:members ({}) . [] a owl:AllDisjointProperties ; owl:members ({}) .
         [] a owl:AllDisjointProperties ; owl:members ({}) . {}
         :both rdfs:subPropertyOf :p3 , :p44 . :A rdfs:subClassOf {} . :B rdfs:subClassOf {} .",
        list("C"),
        list("p"),
        list("d"),
        each(50, |i| format!(":p{i} a owl:ObjectProperty . :d{i} a owl:DatatypeProperty .")),
        some(":both", "owl:Thing"),
        some(":p0", "[ owl:intersectionOf (:C7 :C31) ]"),
    );
    for (data, status) in [
        (":a a :C0 ; :p0 :b ; :p1 :c ; :d0 1 ; :d1 2 . :b a :C1 ; :p1 :a .", 0),
        (":a a :C0 , :C49 .", 3),
        (":a a :C24 , :C25 .", 3),
        (":a a :C48 , :C49 .", 3),
        (":a :p0 :b ; :p49 :b .", 3),
        (":a :p12 :b ; :p13 :b .", 3),
        (":a :d2 1 ; :d40 01 .", 3),
        (":a a :A .", 3),
        (":a a :B .", 3),
    ] {
        let sandbox = Sandbox::with(&ontology, data, "SELECT ?q { :p0 rdfs:subPropertyOf ?q }");
        assert_eq!(sandbox.run("").status, Some(status), "{data}");
        assert!(status != 0 || sandbox.rows("out/q.tsv") == "p0");
    }
}

fn deep_hierarchies() {
    let chain = |n, stem: &str, below: &str| {
        each(n, |i| format!(":{stem}{} rdfs:{below} :{stem}{i} .", i + 1))
    };
    // `owl:Nothing` is a subclass too.
    for (query, more) in [("SELECT * { :s a ?c }", 1), ("SELECT * { ?c rdfs:subClassOf :C0 }", 2)] {
        grows_evenly(300, |n| {
            (chain(n, "C", "subClassOf"), format!(":s a :C{n} ."), query.into(), n + more)
        });
    }
    for query in ["SELECT * { :s ?p :t }", "SELECT * { ?p rdfs:subPropertyOf :p0 }"] {
        grows_evenly(300, |n| {
            (chain(n, "p", "subPropertyOf"), format!(":s :p{n} :t ."), query.into(), n + 1)
        });
    }
}

fn fields_with_two_spellings() {
    let data =
        |n| each(3 * n, |at| format!(":s{} :{}{} {at} .", at / n, ["p", "q"][at % 2], at % n));
    for field in ["?x :p#|:q# ?v# .", "{ ?x :p# ?v# } UNION { ?x :q# ?w# }"] {
        grows_evenly(10, |n| {
            let fields = each(n, |i| field.replace('#', &i.to_string()));
            (String::new(), data(n), format!("SELECT * {{ {fields} }}"), 3)
        });
    }
    let query =
        format!("SELECT (COUNT(*) AS ?n) {{ {} }}", each(13, |i| format!("?x :p|:q ?v{i} .")));
    assert!(answers("", ":a :p :b ; :q :b .", &query).starts_with("\"8192\""));
}

fn alternatives_of_an_implied_individual() {
    let ontology = |n| {
        let field = |i| {
            format!(
                ":Record rdfs:subClassOf {} .",
                some(&format!(":{}{i}", ["p", "q"][i % 2]), ":Item")
            )
        };
        let back = |i| format!(":has rdfs:subPropertyOf [ owl:inverseOf :of{i} ] .");
        format!(
            ":Owner rdfs:subClassOf {} . {} {}",
            some(":has", ":Record"),
            each(n, field),
            each(n, back)
        )
    };
    for (field, selected) in [("?r :p#|:q# [] .", "?x"), ("?r :of#|:q# ?v# .", "?x ?v0 ?v1")] {
        grows_evenly(6, |n| {
            let fields = each(n, |i| field.replace('#', &i.to_string()));
            let query = format!("SELECT {selected} {{ ?x :has ?r . {fields} }}");
            (
                ontology(n),
                ":a a :Owner . :b :has :c .".into(),
                query,
                if selected == "?x" { 1 } else { 2 },
            )
        });
    }
}

fn parts_that_fold_by_themselves() {
    grows_evenly(6, |n| {
        let axioms = |i| {
            format!(
                ":A rdfs:subClassOf {} . :p{i} owl:inverseOf :q{i} .",
                some(&format!(":p{i}"), ":Item")
            )
        };
        let (ends, parts) =
            (each(n, |i| format!("?v{i}")), each(n, |i| format!("?x :p{i}/:q{i} ?v{i} .")));
        (
            each(n, axioms),
            ":a a :A ; :p0 :b . :c :p0 :b .".into(),
            format!("SELECT ?x {ends} {{ {parts} }}"),
            2,
        )
    });
}

fn steps_that_may_be_left_out() {
    let data = each(100, |i| format!(":s{i} :next :s{} .", i + 1));
    let steps = |n| vec![":next?"; n].join("/");
    for ontology in
        [String::new(), format!("owl:Thing rdfs:subClassOf {} .", some(":next", ":Item"))]
    {
        let job = |query: String, rows| (ontology.clone(), data.clone(), query, rows);
        grows_evenly(8, |n| job(format!("SELECT ?y {{ :s0 {} ?y }}", steps(n)), n + 1));
        grows_evenly(8, |n| job(format!("SELECT ?x {{ ?x {} :s100 }}", steps(n)), n + 1));
    }
    assert_eq!(answers("", &data, &format!("SELECT ?y {{ :absent {} ?y }}", steps(20))), "absent");
}

fn many_resources_described() {
    grows_evenly(100, |n| {
        let ontology =
            each(n, |i| format!(":C{} rdfs:subClassOf :C{i} .", i + 1)) + ":p rdfs:domain :Item .";
        let data = each(500, |i| format!(":s{i} :p :t{i} ."));
        (ontology, data, format!("DESCRIBE {}", each(n, |i| format!(":s{i}"))), 2 * n)
    });
}

fn class_queries_share_a_program() {
    let chain =
        each(9, |i| format!("{} rdfs:subClassOf :C{} .", some(":p", &format!(":C{i}")), i + 1));
    let ontology = format!(
        "{chain} :C0 rdfs:subClassOf {} . :U rdfs:subClassOf [ owl:unionOf (:C9 :V) ] .",
        some(":p", ":C5")
    );
    let data = ":a a :C0 . :b :p :a ; owl:sameAs :twin . :c :p :twin .";
    let sandbox = Sandbox::with(&ontology, data, "SELECT ?x { ?x :p [ a :C1 ] }");
    for i in 0..10 {
        sandbox.write(&format!("q/c{i}.rq"), format!("SELECT ?x {{ ?x a <{NS}C{i}> }}"));
    }
    let run = "run o.ttl --queries q q.rq --data d.ttl --out out --json";
    let marked =
        |run: Output| items(&run.json()["queries"]).filter(|it| it["complete"] == false).count();
    assert_eq!(marked(sandbox.on_two_engines(&format!("{run} --effort none")).exits(0)), 1);
    assert_eq!(marked(sandbox.on_two_engines(run).exits(0)), 0);
    let rows = (0..10).map(|i| sandbox.rows(&format!("out/c{i}.tsv"))).collect_vec();
    assert_eq!(rows, ["a", "b; twin", "c", "", "", "", "a", "b; twin", "c", ""]);
    assert_eq!((sandbox.rows("out/q.tsv"), sandbox.list("out").len()), ("c".into(), 11));
    // This one compares names, so it has a program of its own.
    sandbox.write("q.rq", format!("{PREFIXES}SELECT ?x {{ ?x a :C1 FILTER(?x != :b) }}"));
    sandbox.run("--queries q").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "twin");
}

/// Each class of a parent puts its children in another, and each pair of those implies a class. So
/// there is a clause for each existential and each pair.
fn an_ontology_past_the_limits_is_weakened() {
    let axioms = |i| {
        format!(
            ":A{i} rdfs:subClassOf {} . :P{i} rdfs:subClassOf [ owl:onProperty :r ; owl:allValuesFrom :Q{i} ] .",
            some(":r", &format!(":B{i}"))
        )
    };
    let pair = |[i, j]: [usize; 2]| {
        format!(
            "{} rdfs:subClassOf :Goal .",
            some(":r", &format!("[ owl:intersectionOf (:Q{i} :Q{j}) ]"))
        )
    };
    let pairs = (0..60).array_combinations().map(pair).join(" ");
    let ontology = format!("{} {pairs} :C rdfs:subClassOf :D .", each(150, axioms));
    let data = ":a :r :b . :b a :Q1 , :Q2 . :c a :C , :A0 , :P1 .";
    let sandbox = Sandbox::with(&ontology, data, "SELECT ?x { ?x a :Goal }");
    sandbox.write("easy.rq", sandbox.read("q.rq").replace(":Goal", ":D"));
    let run = sandbox
        .owlplan("run o.ttl --queries q.rq easy.rq --data d.ttl --out out --json --effort none");
    let run = run.exits(0).says("q.rq: answers may be missing: it would take too many rules");
    let json = run.says("SubClassOf r some B").json();
    let is_complete =
        |name| items(&json["queries"]).any(|it| it["name"] == name && it["complete"] == true);
    assert_eq!((is_complete("q"), is_complete("easy")), (false, true));
    assert_eq!([sandbox.rows("out/q.tsv"), sandbox.rows("out/easy.tsv")], ["a", "c"]);
    sandbox
        .owlplan("check o.ttl --strict")
        .exits(1)
        .prints("A7 SubClassOf r some B7\n  it would take");

    // The search for individuals that are the same now needs all that, and so every query does.
    let key = ":Goal rdfs:subClassOf [ owl:onProperty :s ; owl:maxCardinality 1 ] . :s a owl:ObjectProperty .";
    sandbox.write("o.ttl", sandbox.read("o.ttl") + key);
    for (option, is_complete) in [("", true), ("--no-unique-names", false)] {
        let arguments = format!(
            "run o.ttl --queries easy.rq --data d.ttl --out out --json --effort none {option}"
        );
        let json = sandbox.owlplan(&arguments).exits(0).json();
        assert_eq!(json["queries"][0]["complete"], is_complete, "{option}");
        assert!(is_complete || json["warnings"].to_string().contains("that are the same"));
        assert!(!is_complete || json["consistency_complete"] == false);
    }
}

fn planning_keeps_to_its_time_and_memory() {
    let star = |branch| each(90, |at| format!("?x :p{branch}_{at} ?v{at} ."));
    let stars = (0..450).map(|branch| format!("{{ {} }}", star(branch))).join(" UNION ");
    let sandbox =
        Sandbox::with(":A a owl:Class .", ":a a :A .", &format!("SELECT * {{ {stars} }}"));
    sandbox.write("easy.rq", "SELECT * { ?x a <http://example.org/t#A> }");
    let levels = each(2500, |i| format!(":C{} rdfs:subClassOf :C{i} .", i + 1));
    sandbox
        .write("deep.ttl", format!("{PREFIXES}{levels}"))
        .write("all.rq", "SELECT * { ?s ?p ?o }");
    for command in ["", "run --data d.ttl"] {
        let with = |more| sandbox.owlplan(&format!("{command} --out out {more}")).exits(1);
        with("o.ttl --queries q.rq --timeout 0.2").says("timed out while it was planned");
        with("deep.ttl --queries all.rq --memory 80M")
            .says("planning it needs more memory than the limit of 80M");
    }
    sandbox.owlplan("o.ttl --queries q.rq easy.rq --timeout 2").exits(1);
    assert!(sandbox.list("plans").contains(&"easy.asp".to_owned()));
}

fn the_size_of_a_filter_changes_no_row() {
    let ontology = format!(":A rdfs:subClassOf {} , {} .", some(":p", ":B"), some(":q", ":B"));
    let data = ":a a :A . :b a :A ; :p :c1 . :c :p :c1 ; :q :d . :d a :A .";
    for size in [2, 300] {
        let others = |variable| each(size, |i| format!("|| {variable} = :c{i}"));
        let first = format!("FILTER(?x = :a {})", others("?y"));
        let second = format!("FILTER(?x != :c {})", others("?z"));
        for (pattern, rows) in [
            (format!("?x :p ?y {first}"), "a; b; c"),
            (format!("?x :p ?y ; :q ?z {first} {second}"), "a; b"),
            (format!("?x :p ?y FILTER(!(?x != :a && !BOUND(?y)) {})", others("?y")), "a; b; c"),
        ] {
            assert_eq!(answers(&ontology, data, &format!("SELECT ?x {{ {pattern} }}")), rows);
        }
    }
    // Each pair of these doubles the sets of variables that a row may do without.
    let pattern = each(12, |i| format!("?x :p ?y{i} ."));
    let pairs = (0..6).map(|i| format!("(?y{i} = :c1 || ?y{} = :c1)", i + 6)).join(" && ");
    let query = format!("SELECT ?x {{ {pattern} FILTER(?x = :a || {pairs}) }}");
    Sandbox::with(&ontology, data, &query).run("").exits(0).says("answers may be missing");
}

fn unions_that_must_be_multiplied_are_refused() {
    let unions = each(30, |i| format!("{{ ?x :p ?a{i} }} UNION {{ ?x :q ?b{i} }}"));
    let query = format!("SELECT ?x {{ {unions} {} }}", each(30, |i| format!("?x :r ?a{i} .")));
    Sandbox::with(":A a owl:Class .", "", &query).run("").exits(1).says("the limit of 200000");
}
