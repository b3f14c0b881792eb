//! `owlplan why`, and the violations that other commands explain.

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, KnowledgeBase, Store};

use crate::{
    completeness::{BLOCKS, COLOURS},
    support::{NS, Output, PREFIXES, Sandbox, items},
};

pub fn trials() -> Vec<Trial> {
    trials![
        a_proof_passes_through_an_implied_individual,
        each_kind_of_derivation_has_its_statements,
        labels_stand_for_names_and_stay_text,
        the_justification_is_an_ontology,
        a_violation_shows_its_triples,
        a_fact_that_does_not_follow_gets_hints,
        what_is_not_decided_is_not_denied,
        an_empty_class_is_below_each,
        an_individual_may_be_all_that_is_wrong,
        a_proof_goes_through_cases,
        a_long_chain_is_folded,
        bad_input_has_its_position,
        the_library_explains_too,
    ]
}

const MUSIC: &str = ":leads rdfs:domain :Violinist . :Violin rdfs:subClassOf :Strings . :Drum rdfs:subClassOf :Loud .
    :Violinist rdfs:subClassOf [ owl:onProperty :plays ; owl:someValuesFrom :Violin ] .";
const PLANT: &str =
    ":Equipment owl:disjointWith :Point . :hasPoint owl:inverseOf :isPointOf ; rdfs:range :Point .";
const MISWIRED: &str =
    ":pump a :Equipment ; :isPointOf :meter . :fan a :Equipment ; :hasPoint :probe .";

fn why(sandbox: &Sandbox, arguments: &str) -> Output {
    sandbox.owlplan(&format!("why {arguments} --ontology o.ttl --data d.ttl"))
}

/// The statements of the first justification, sorted.
#[track_caller]
fn justification(output: &Output) -> String {
    items(&output.json()["proofs"][0]["justification"])
        .map(|it| it["text"].as_str().unwrap().to_owned())
        .sorted()
        .join("; ")
}

fn a_proof_passes_through_an_implied_individual() {
    let sandbox = Sandbox::with(MUSIC, ":p1 :leads :band ; :plays :d . :d a :Drum .", "");
    let output = why(&sandbox, "':p1 :plays [ a :Strings ]'").exits(0);
    let output = output
        .prints("Violin#1 is some :Violin that :p1 :plays")
        .prints("by :Violin SubClassOf :Strings");
    assert!(
        !output.stdout.contains("Drum") && !output.stdout.contains("urn:owlplan"),
        "{}",
        output.stdout
    );
    let json = why(&sandbox, "':p1 :plays [ a :Strings ]' --json").exits(0).json();
    let (proof, statements) = (&json["proofs"][0], &json["proofs"][0]["justification"]);
    assert!(json["follows"] == true && proof["minimal"] == true, "{json}");
    assert_eq!(
        items(statements).map(|it| it["file"].as_str()).collect_vec(),
        [Some("o.ttl"), Some("o.ttl"), Some("o.ttl"), None]
    );
    for (at, step) in items(&proof["steps"]).enumerate() {
        assert!(items(&step["premises"]).all(|it| it.as_u64().unwrap() < at as u64), "{step}");
    }
}

fn each_kind_of_derivation_has_its_statements() {
    const ADULT: &str = ":age a owl:DatatypeProperty . [ owl:onProperty :age ; owl:someValuesFrom [ a rdfs:Datatype ;
        owl:onDatatype xsd:integer ; owl:withRestrictions ( [ xsd:minInclusive 18 ] ) ] ] rdfs:subClassOf :Adult .";
    for (ontology, data, fact, axioms, triples) in [
        ("", ":a :p :b , :c .", ":a :p :b", 0, ":a :p :b"),
        (
            ":uncle owl:propertyChainAxiom ( :parent :brother ) .",
            ":a :parent :b , :x . :b :brother :c .",
            ":a :uncle ?who",
            1,
            ":a :parent :b; :b :brother :c",
        ),
        (
            "",
            ":a owl:sameAs :b , :x . :c owl:sameAs :b ; a :A .",
            ":a a :A",
            0,
            ":a owl:sameAs :b; :c a :A; :c owl:sameAs :b",
        ),
        (
            ":p a owl:FunctionalProperty .",
            ":s :p :a , :b . :t :p :a .",
            ":a owl:sameAs :b",
            1,
            ":s :p :a; :s :p :b",
        ),
        (
            ":A owl:hasKey ( :k ) .",
            ":a a :A ; :k 1 . :b a :A ; :k 1 .",
            ":a owl:sameAs :b",
            1,
            ":a :k 1; :a a :A; :b :k 1; :b a :A",
        ),
        (ADULT, ":a :age 7 , 40 .", ":a a :Adult", 1, ":a :age 40"),
        (
            MUSIC,
            "",
            ":Violinist rdfs:subClassOf [ owl:onProperty :plays ; owl:someValuesFrom :Strings ]",
            2,
            "",
        ),
        (MUSIC, ":p1 :leads :band .", ":p1 a ?class . :p1 :plays []", 2, ":p1 :leads :band"),
    ] {
        let output =
            why(&Sandbox::with(ontology, data, ""), &format!("'{fact}' --json --no-unique-names"))
                .exits(0);
        let json = output.json();
        let (own, stated): (Vec<_>, Vec<_>) =
            items(&json["proofs"][0]["justification"]).partition(|it| it["kind"] == "axiom");
        let stated = stated
            .iter()
            .map(|it| it["text"].as_str().unwrap().replace("^^xsd:integer", "").replace('"', ""))
            .sorted()
            .join("; ");
        assert_eq!((own.len(), &*stated), (axioms, triples), "{fact}");
    }

    let sandbox = Sandbox::with("", ":box :width 3 ; :height 4 ; :depth 5 .", "");
    let (atom, x) = (
        |property, value| format!("DataPropertyAtom(:{property} Variable(:x) Variable(:{value}))"),
        "Variable(:w) Variable(:h)",
    );
    let body = format!(
        "{} {} BuiltInAtom(<http://www.w3.org/2003/11/swrlb#multiply> Variable(:a) {x})",
        atom("width", "w"),
        atom("height", "h")
    );
    sandbox.write(
        "rule.ofn",
        format!("Prefix(:=<{NS}>) Ontology(DLSafeRule(Body({body}) Head({})))", atom("area", "a")),
    );
    let output = why(&sandbox, "':box :area 12' --import rule.ofn")
        .exits(0)
        .prints("1 axiom, 2 triples")
        .prints("Rule: :width(?x, ?w), :height(?x, ?h), ")
        .prints("(rule.ofn)");
    assert!(!output.stdout.contains("depth"), "{}", output.stdout);
}

fn labels_stand_for_names_and_stay_text() {
    let counted = ":v a owl:DatatypeProperty . :A rdfs:subClassOf [ owl:onProperty :v ; owl:minCardinality 3 ] .";
    why(&Sandbox::with(counted, ":a a :A .", ""), "':a :v []'")
        .exits(0)
        .prints("SubClassOf :v min 3\n");

    let ontology = r#":C1 a owl:Class ; rdfs:subClassOf :C2 ; rdfs:label "heart" . :C2 a owl:Class ; rdfs:label "<script>organ\u001B" ."#;
    let sandbox = Sandbox::with(ontology, ":h a :C1 .", "");
    let output = why(&sandbox, "':h a :C2' --html why.html")
        .exits(0)
        .prints("by 'heart' SubClassOf '<script>organ '");
    assert!(!output.prints("'heart' is :C1").stdout.contains('\u{1B}'));
    let page = sandbox.read("why.html");
    assert!(
        page.contains("data:image/svg+xml")
            && page.contains("&lt;script&gt;organ")
            && !page.contains("<script"),
        "{page}"
    );
}

fn the_justification_is_an_ontology() {
    let sandbox = Sandbox::with(MUSIC, ":p1 :leads :band .", "");
    why(&sandbox, "':p1 :plays [ a :Strings ]' --out j.ofn").exits(0);
    let text = sandbox.read("j.ofn");
    assert_eq!(why(&sandbox, "':p1 :plays [ a :Strings ]' --out -").exits(0).stdout, text);
    assert_eq!(
        text.replace(NS, "").lines().sorted().collect_vec(),
        [
            ")",
            "ObjectPropertyAssertion(<leads> <p1> <band>)",
            "ObjectPropertyDomain(<leads> <Violinist>)",
            "Ontology(",
            "SubClassOf(<Violin> <Strings>)",
            "SubClassOf(<Violinist> ObjectSomeValuesFrom(<plays> <Violin>))"
        ]
    );
    sandbox
        .owlplan(&format!("why '?x <{NS}plays> [ a <{NS}Strings> ]' --ontology j.ofn"))
        .exits(0)
        .prints("3 axioms, 1 triple");
    why(&sandbox, "':p1 :plays []' --out d.ttl").exits(1).says("overwrite");
}

fn a_violation_shows_its_triples() {
    let sandbox = Sandbox::with(PLANT, MISWIRED, "SELECT * { ?x a :Point }");
    assert_eq!(
        justification(&why(&sandbox, "--json").exits(3)),
        ":Equipment DisjointWith :Point; :hasPoint InverseOf :isPointOf; :hasPoint Range :Point; :pump :isPointOf :meter; :pump a :Equipment"
    );
    why(&sandbox, "':fan a :Equipment'").exits(3).says("inconsistent");
    sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl").exits(0);
    for command in [
        "run o.ttl --queries q.rq --out out",
        "run --plans plans --out out",
        "query q.rq --ontology o.ttl",
        "serve o.ttl --port 0",
    ] {
        let output =
            sandbox.owlplan(&format!("{command} --data d.ttl")).exits(3).says("owlplan why");
        assert!(
            !output
                .says(&format!("<{NS}pump> <{NS}isPointOf> <{NS}meter> ."))
                .stderr
                .contains("fan")
        );
    }
    why(&Sandbox::with(PLANT, ":fan a :Equipment .", ""), "").exits(0).prints("No violation");
    let twins = Sandbox::with(":p a owl:FunctionalProperty .", ":s :p :a , :b .", "");
    why(&twins, "").exits(3).prints(":a DifferentFrom :b  (unique names)");
}

fn a_fact_that_does_not_follow_gets_hints() {
    let sandbox = Sandbox::with(MUSIC, ":paula :leads :band . :d a :Drum .", "");
    for (fact, hint) in [
        (":paula a :Violinst", "the nearest name is :Violinist"),
        (":puala a :Violinist", "no triple has :puala; the nearest name is :paula"),
        (":paula :leads ?x . ?x :leads ?y", "has matches, but none that fits"),
        (":paula :leads ?x . :d a :Violin", "nothing matches `:d a :Violin`"),
    ] {
        why(&sandbox, &format!("'{fact}' --out j.ofn"))
            .exits(1)
            .prints("It does not follow.")
            .prints(hint);
    }
    assert!(!sandbox.path("j.ofn").exists());
    let sandbox = Sandbox::with(
        "<urn:o> a owl:Ontology ; owl:imports <urn:lost> . :A a owl:Class .",
        ":a :p :b .",
        "",
    );
    why(&sandbox, "':a a :A'").exits(1).prints("it could still follow from").prints("urn:lost");
}

fn a_proof_goes_through_cases() {
    let sandbox = Sandbox::with(COLOURS, BLOCKS, "");
    let fact = |name| format!("'{name} :by [ a :Red ; :on [ a :Green ] ]'");
    why(&sandbox, &fact(":a")).exits(0).prints("1 axiom, 7 triples").prints("in each case");
    assert!(!why(&sandbox, &fact(":d")).exits(1).stdout.contains("could still"));
    why(&sandbox, &(fact(":a") + " --effort none")).exits(1).prints("it could still follow from");
}

fn a_long_chain_is_folded() {
    const STEPS: usize = 3000;
    for (property, fact) in [
        (":part", format!(":n0 :part :n{STEPS}")),
        ("owl:sameAs", format!(":n0 owl:sameAs :n{STEPS}")),
    ] {
        let data = (0..STEPS).map(|at| format!(":n{at} {property} :n{} .", at + 1)).join("\n");
        let sandbox = Sandbox::with(":part a owl:TransitiveProperty .", &data, "");
        let output = why(&sandbox, &format!("'{fact}' --out j.ofn")).exits(0).prints("like these");
        assert!(output.stdout.lines().count() < 30, "{}", output.stdout);
        assert_eq!(sandbox.read("j.ofn").matches(&format!("<{NS}n")).count(), 2 * STEPS);
    }
}

fn bad_input_has_its_position() {
    let sandbox = Sandbox::with(MUSIC, "", "");
    why(&sandbox, "':a no:p :b'").exits(1).says("fact:1:").says("`no:` is not declared");
    why(&sandbox, "':a :p ?x FILTER (?x > 1)'").exits(1).says("only a basic graph pattern");
    why(&sandbox, "--assume-consistent").exits(2).says("give a fact");
    sandbox.owlplan("why ':a a :A' --data d.ttl").exits(2).says("--ontology");
}

fn the_library_explains_too() {
    let text = |name, text| Input::text(name, &format!("{PREFIXES}{text}"));
    let store = Store::loader().data(text("d.ttl", MISWIRED)).temporary().unwrap();
    let violations = KnowledgeBase::builder(text("o.ttl", PLANT)).why_inconsistent(&store).unwrap();
    assert!(violations.holds());
    assert_eq!(violations.proofs()[0].justification().len(), 5);

    let base = KnowledgeBase::builder(text("o.ttl", ":hasPoint rdfs:range :Point ."))
        .open(&store)
        .unwrap();
    let explanation = base.why(":probe a :Point").unwrap();
    let steps = explanation.proofs()[0].steps().iter().map(|it| (&*it.fact, it.kind)).collect_vec();
    assert_eq!(steps, [(":fan :hasPoint :probe", "stated"), (":probe a :Point", "axiom")]);
    assert!(!base.why(":fan a :Point").unwrap().holds());
    assert!(base.why(":fan a").unwrap_err().position.is_some());
}

fn what_is_not_decided_is_not_denied() {
    let sandbox = Sandbox::with(&format!("{COLOURS} {PLANT}"), BLOCKS, "");
    let output = why(&sandbox, "':Point owl:disjointWith :Equipment'")
        .exits(1)
        .prints("It is not known to follow.");
    assert!(!output.stdout.contains("no triple has"), "{}", output.stdout);
    why(&sandbox, "':Equipment owl:disjointWith :Point' --out -")
        .exits(0)
        .prints("DisjointClasses(");
    for (effort, is_decided) in [("none", false), ("solve", true)] {
        let json = why(&sandbox, &format!("':b a :Red' --effort {effort} --json")).exits(1).json();
        assert_eq!([&json["follows"], &json["decided"]], [false, is_decided]);
    }
}

fn an_empty_class_is_below_each() {
    let sandbox = Sandbox::with(
        ":U rdfs:subClassOf :A , :B . :A owl:disjointWith :B . :Z a owl:Class .",
        ":a a :A .",
        "",
    );
    for class in ["owl:Nothing", ":Z"] {
        let output = why(&sandbox, &format!("':U rdfs:subClassOf {class}' --json")).exits(0);
        assert_eq!(
            justification(&output),
            ":A DisjointWith :B; :U SubClassOf :A; :U SubClassOf :B"
        );
    }
    why(&sandbox, "'owl:Nothing rdfs:subClassOf :A'").exits(0);
    why(&sandbox, "':A rdfs:subClassOf :Z'").exits(1).prints("It does not follow.");
}

fn an_individual_may_be_all_that_is_wrong() {
    let sandbox =
        Sandbox::with("owl:Thing rdfs:subClassOf [ owl:oneOf ( :b :d ) ] .", ":a a :A .", "");
    why(&sandbox, "").exits(3).prints("names are taken to differ").prints("1 axiom, 2 assumptions");
}
