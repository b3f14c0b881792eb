//! Ontologies as people have them: every syntax, old idioms, imports, and the limits.

use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox, answers};

pub fn trials() -> Vec<Trial> {
    trials![
        every_syntax_is_told_by_content,
        rdf_idioms,
        idioms_of_the_other_syntaxes,
        what_it_says_of_individuals_is_data,
        violations,
        what_is_not_used_is_reported,
        imports,
        one_file_is_one_import,
        malformed_and_oversized
    ]
}

const XMLNS: &str = r#"xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#" xmlns:owl="http://www.w3.org/2002/07/owl#""#;

/// Facts that no ontology here speaks of. A program that answers too much has them among its rows.
const BYSTANDERS: &str = ":y a :Other ; :other :z .";

/// The axiom `A ⊑ ∃p.B` as a document in each syntax.
pub fn in_every_syntax() -> Vec<String> {
    let owl = "http://www.w3.org/2002/07/owl#";
    vec![
        format!(
            "{PREFIXES}:A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :B ] ."
        ),
        format!(
            "<{NS}A> <http://www.w3.org/2000/01/rdf-schema#subClassOf> _:r .\n_:r <{owl}onProperty> <{NS}p> .\n_:r <{owl}someValuesFrom> <{NS}B> .\n"
        ),
        format!(
            r##"<?xml version="1.0"?><!DOCTYPE rdf:RDF [ <!ENTITY t '&host;/t#'> <!-- <!ENTITY t "no"> --> <!ENTITY host "http://example.org"> ]>
            <rdf:RDF {XMLNS} xml:base="&host;/t"><rdfs:Class rdf:ID="A"><rdfs:subClassOf><owl:Restriction>
            <owl:onProperty rdf:resource="&t;p"/><owl:someValuesFrom rdf:resource="#B"/></owl:Restriction></rdfs:subClassOf></rdfs:Class></rdf:RDF>"##
        ),
        format!(
            r##"<!DOCTYPE Ontology [ <!ENTITY t "{NS}"> ]><Ontology xmlns="{owl}" xml:base="http://example.org/t" ontologyIRI="urn:other">
            <Prefix name="http" IRI="http://"/><Prefix name="t" IRI="&t;"/><SubClassOf><Class IRI="#A"/><ObjectSomeValuesFrom>
            <ObjectProperty abbreviatedIRI="t:p"/><Class IRI="&t;B"/></ObjectSomeValuesFrom></SubClassOf></Ontology>"##
        ),
        format!(
            "# A comment.\nPrefix(:=<{NS}>)\nOntology(<urn:o> SubClassOf(:A ObjectSomeValuesFrom(:p :B)))"
        ),
        format!(
            "Prefix: t: <{NS}>\nOntology: <urn:o>\nObjectProperty: t:p\nClass: t:B\nClass: t:A\n  SubClassOf: t:p some t:B\n"
        ),
        format!(
            "format-version: 1.4\nidspace: T {NS}\n\n[Term]\nid: T:A\nrelationship: T:p T:B\n\n[Typedef]\nid: T:p\n"
        ),
        format!(
            r#"{{ "@context": {{ "t": "{NS}", "owl": "{owl}" }}, "@id": "t:A", "http://www.w3.org/2000/01/rdf-schema#subClassOf":
               {{ "owl:onProperty": {{ "@id": "t:p" }}, "owl:someValuesFrom": {{ "@id": "t:B" }} }} }}"#
        ),
    ]
}

fn every_syntax_is_told_by_content() {
    let data = ":a a :A . :b a :B ; :p :a .";
    let sandbox = Sandbox::with("", data, "SELECT ?x { ?x :p [ a :B ] }");
    for text in in_every_syntax() {
        let windows = format!("\u{feff}{}", text.trim_end().replace('\n', "\r\n"));
        let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), windows.as_bytes(), &utf16] {
            sandbox
                .write("my o.OWL", bytes)
                .on_two_engines("run 'my o.OWL' --queries q.rq --data d.ttl --strict --out out")
                .exits(0);
            assert_eq!(sandbox.rows("out/q.tsv"), "a", "{text}");
            sandbox.shell("rm -r out").exits(0);
        }
        sandbox
            .shell("cat 'my o.OWL' | owlplan run - --queries q.rq --data d.ttl --out out")
            .exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a", "from a pipe: {text}");
        sandbox.shell("rm -r out").exits(0);
    }
}

fn rdf_idioms() {
    let swrl = "PREFIX swrl: <http://www.w3.org/2003/11/swrl#> :x a swrl:Variable . :rule a swrl:Imp ; rdfs:label \"r\" ;
        swrl:body ( [ a swrl:DatavaluedPropertyAtom ; swrl:propertyPredicate :d ; swrl:argument1 :x ; swrl:argument2 1 ] ) ;
        swrl:head ( [ a swrl:ClassAtom ; swrl:classPredicate :C ; swrl:argument1 :x ] ) .";
    for (ontology, data) in [
        (
            ":C a owl:Class ; owl:intersectionOf ( :A [ owl:onProperty :p ; owl:someValuesFrom :B ] ) .",
            ":a a :A ; :p :b . :b a :B .",
        ),
        (":C owl:unionOf ( :A ) .", ":a a :A ."),
        (
            ":C a owl:Restriction ; owl:onProperty :p ; owl:minCardinality \"1\"^^xsd:int .",
            ":a :p :b .",
        ),
        (
            ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :C ; owl:maxCardinality 1 ] .",
            ":b a :A ; :p :a .",
        ),
        (
            ":A a rdfs:Class ; rdfs:subClassOf :C ; rdfs:label \"A\" . :p a rdf:Property ; rdfs:range :A ; rdfs:domain rdfs:Resource .",
            ":b :p :a .",
        ),
        (
            ":p owl:equivalentProperty :q . :q rdfs:domain :C ; rdfs:range xsd:string .",
            ":a :p \"text\" .",
        ),
        (
            ":p a owl:Class , owl:ObjectProperty , :Meta ; owl:equivalentClass :C ; rdfs:domain :p .",
            ":a :p :b .",
        ),
        (
            ":A rdfs:subClassOf :C . [ a owl:Axiom ; owl:annotatedSource :A ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :C ; rdfs:comment \"why\" ] .",
            ":a a :A .",
        ),
        (
            ":id a owl:DatatypeProperty , owl:InverseFunctionalProperty ; rdfs:domain :C .",
            ":a :id 1 , 2 .",
        ),
        (":p owl:inverseOf [ owl:inverseOf :q ] . :q rdfs:domain :C .", ":a :p :b ."),
        ("[ a [ owl:onProperty :p ; owl:allValuesFrom :C ] ; :p :a ] .", ""),
        ("[ owl:onProperty :d ; owl:hasValue 1 ] rdfs:subClassOf :C .", ":a :d 1 . :b :d 2 ."),
        (
            ":r owl:propertyChainAxiom ( [ owl:inverseOf :p ] rdfs:label ) ; rdfs:domain :C .",
            ":b :p :a ; rdfs:label 1 .",
        ),
        (":n a owl:AnnotationProperty , owl:DatatypeProperty ; rdfs:domain :C .", ":a :n 1 ."),
        (
            ":n a owl:AnnotationProperty ; rdfs:domain :C . :A rdfs:subClassOf :C .",
            ":a a :A . :b :n 1 .",
        ),
        (swrl, ":a :d 1 . :b :d 2 ."),
    ] {
        let sandbox =
            Sandbox::with(ontology, &format!("{data} {BYSTANDERS}"), "SELECT ?x { ?x a :C }");
        sandbox.run("--strict").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a", "{ontology}");
    }
    // A query finds the label of a class, which does not make the class an individual.
    let labelled = |pattern| {
        let ontology = ":a rdfs:label \"A\" . :C a owl:Class ; rdfs:label \"C\" .";
        answers(ontology, ":b rdfs:label \"B\" .", &format!("SELECT ?x {{ {pattern} }}"))
    };
    assert_eq!(labelled("?x rdfs:label []"), "C; a; b");
    assert_eq!(labelled("?x a owl:Thing ; rdfs:label []"), "a; b");
}

/// Each pair of an ontology and data makes `:a`, and nothing else, a `:C`.
fn idioms_of_the_other_syntaxes() {
    let manchester = |frames: &str| {
        format!("Prefix: : <{NS}>\nOntology:\nObjectProperty: p\nDataProperty: d\n{frames}")
    };
    let obo = |header: &str, stanzas: &str| {
        format!("date: 01:01:2020 10:00\nidspace: T {NS}\n{header}\n[Term]\nid: T:A\n{stanzas}")
    };
    let owl_xml = |literal: &str| {
        format!(
            r#"<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="{NS}"><SubClassOf><DataHasValue><DataProperty IRI="{NS}d"/>{literal}</DataHasValue><Class IRI="{NS}C"/></SubClassOf></Ontology>"#
        )
    };
    let lang_string = r#"datatypeIRI="http://www.w3.org/1999/02/22-rdf-syntax-ns#langString""#;
    for (ontology, data) in [
        (manchester("Class: C EquivalentTo: d value 1.5f"), ":a :d '1.5'^^xsd:float ."),
        (manchester("Class: C EquivalentTo: p some Thing"), ":a :p :b ."),
        (
            manchester("Class: Thing\nClass: C EquivalentTo: p some Thing"),
            ":a :p [ a :Thing ] . :b :p :c .",
        ),
        (
            manchester("Class: C EquivalentTo: A that p some owl:Thing"),
            ":a a :A ; :p :b . :b a :A .",
        ),
        (
            format!("Prefix(:=<{NS}>) Ontology(SubClassOf(ObjectSomeValuesFrom(:p owl:Thing) :C))"),
            ":a :p :b .",
        ),
        (
            obo("", "comment: see {this}\nxref: KEGG:a b\nis_a: T:C {is_inferred=true} ! a name"),
            ":a a :A .",
        ),
        (
            obo(
                &format!("owl-axioms: Prefix(:=<{NS}>)\\nOntology(\\nSubClassOf(:B :C))"),
                "is_a: T:B",
            ),
            ":a a :A .",
        ),
        (owl_xml("<Literal>x<![CDATA[<&]]><!-- not\nthis -->y</Literal>"), ":a :d 'x<&y' ."),
        (
            owl_xml(&format!("<Literal xml:lang='en' {lang_string}>x</Literal>")),
            ":a :d 'x'@en . :b :d 'x' .",
        ),
    ] {
        let sandbox = Sandbox::with("", &format!("{data} {BYSTANDERS}"), "SELECT ?x { ?x a :C }");
        sandbox
            .write("o.owl", &ontology)
            .on_two_engines("run o.owl --queries q.rq --data d.ttl --strict --out out")
            .exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a", "{ontology}");
    }
}

fn what_it_says_of_individuals_is_data() {
    let label = "SELECT ?x { ?x rdfs:label [] }";
    assert_eq!(
        answers(
            ":a a owl:Class , :Species ; rdfs:label 1 . :C a owl:Class ; rdfs:label 1 .",
            "",
            "SELECT ?x { ?x a owl:Thing ; rdfs:label [] }"
        ),
        "a"
    );
    assert_eq!(
        answers(
            ":n a owl:AnnotationProperty ; rdfs:subPropertyOf rdfs:label .",
            ":a :n 1 .",
            label
        ),
        "a"
    );
    assert_eq!(
        answers(":a :p ( :b ( :c ) ) .", "", "SELECT ?x { :a :p/rdf:rest/rdf:first/rdf:first ?x }"),
        "c"
    );
    let sandbox = Sandbox::with("", ":b :n 1 .", label);
    let axioms = "SubAnnotationPropertyOf(:n rdfs:label) Declaration(Class(:a)) ClassAssertion(:Species :a) AnnotationAssertion(:n :a \"1\")";
    sandbox.write("o.ttl", format!("Prefix(:=<{NS}>) Ontology({axioms})")).run("--strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a; b");
}

fn violations() {
    for (ontology, bad, good) in [
        (
            "[ a owl:AllDisjointClasses ; owl:members ( :A :B :C ) ] .",
            ":a a :B , :C .",
            ":a a :B . :b a :C .",
        ),
        (
            "[ a owl:AllDisjointClasses ; owl:members ( :A [ owl:unionOf ( :B :C ) ] ) ] .",
            ":a a :A , :C .",
            ":a a :B , :C .",
        ),
        (
            "[ a owl:AllDisjointProperties ; owl:members ( :p :q :r ) ] .",
            ":a :p :b ; :r :b .",
            ":a :p :b . :b :r :a .",
        ),
        (
            ":id a owl:DatatypeProperty , owl:InverseFunctionalProperty .",
            ":a :id 1 . :b :id 1 .",
            ":a :id 1 . :b :id 2 .",
        ),
        (":p a owl:IrreflexiveProperty .", ":a :p :a .", ":a :p :b ."),
        (":p a owl:AsymmetricProperty .", ":a :p :b . :b :p :a .", ":a :p :b ."),
        (
            "[ a owl:NegativePropertyAssertion ; owl:sourceIndividual :a ; owl:assertionProperty :d ; owl:targetValue 1 ] .",
            ":a :d 1 .",
            ":a :d 2 .",
        ),
        (
            ":A owl:hasKey ( :d ) .",
            ":a a :A ; :d 1 . :b a :A ; :d 1 .",
            ":a a :A ; :d 1 . :b :d 1 .",
        ),
        (":A rdfs:subClassOf owl:Nothing .", ":a a :A .", ":a a :B ."),
    ] {
        let sandbox = Sandbox::with(ontology, good, "ASK {}");
        sandbox.run("--strict").exits(0);
        sandbox
            .write("d.ttl", format!("{PREFIXES}{bad}"))
            .run("")
            .exits(3)
            .says("violated: ")
            .says("t#a>");
        assert!(sandbox.list("out").is_empty(), "{ontology}");
        sandbox.run("--assume-consistent").exits(0);
    }
}

fn what_is_not_used_is_reported() {
    let some = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] .";
    for (ontology, listed) in [
        (":C rdfs:subClassOf [ owl:unionOf ( :A :B ) ] .".to_owned(), "C SubClassOf A or B"),
        (
            format!("{some} :A rdfs:subClassOf [ owl:onProperty :p ; owl:maxCardinality 2 ] ."),
            "above 1",
        ),
        (
            "[ owl:onProperty :p ; owl:allValuesFrom :B ] rdfs:subClassOf :A .".into(),
            "p only B SubClassOf A",
        ),
        ("[ owl:onProperty :d ; owl:allValuesFrom xsd:int ] rdfs:subClassOf :A .".into(), "d only"),
        (format!("{some} :B rdfs:subClassOf [ owl:oneOf ( :a :b ) ] ."), "choice between cases"),
        (
            ":A rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ] .".into(),
            "do not make up an OWL axiom",
        ),
        (":A owl:subClassOf :B .".into(), "owl:subClassOf"),
        (":A a owl:Class ; rdfs:subclassOf :B .".into(), "A rdfs:subclassOf B"),
        (":p rdfs:subPropertyOf rdf:type .".into(), "a property of RDF or OWL itself"),
        (":r owl:propertyChainAxiom ( :p rdf:type ) .".into(), "a property of RDF or OWL itself"),
        (":r owl:propertyChainAxiom ( :p [] ) .".into(), "r owl:propertyChainAxiom ( p […] )"),
        (":r owl:propertyChainAxiom ( 'p' :q ) .".into(), "do not make up an OWL axiom"),
        (
            format!("{some} :p a owl:TransitiveProperty , owl:FunctionalProperty ."),
            "no transitive subproperty",
        ),
        (format!("{some} :p owl:propertyChainAxiom ( :q :p :q ) ."), "not regular"),
        (
            format!(
                "{some} :B rdfs:subClassOf [ owl:onProperty :q ; owl:hasValue :a ] . :q a owl:InverseFunctionalProperty ."
            ),
            "out of reach",
        ),
    ] {
        let sandbox = Sandbox::with(&ontology, "", "SELECT ?x { ?x a :A ; :p ?y ; :r ?z }");
        sandbox.owlplan("check o.ttl").exits(0).prints(listed);
        sandbox.owlplan("check o.ttl --strict").exits(1);
        sandbox.owlplan("o.ttl --queries q.rq --strict").exits(1).says(listed);
        sandbox.owlplan("o.ttl --queries q.rq").exits(0).says(listed);
        assert_eq!(sandbox.json("plans/q.plan.json")["complete"], false);
    }
    let sandbox = Sandbox::with(":d rdfs:range xsd:int .", ":a owl:sameAs :b .", "ASK {}");
    sandbox.owlplan("check o.ttl --strict").exits(0);
    sandbox.run("--strict").exits(0);
    for axiom in [":p a owl:TransitiveProperty .", ":A rdfs:subClassOf :B .", ":a a owl:Nothing ."]
    {
        sandbox
            .write("d.ttl", format!("{PREFIXES}{axiom}"))
            .run("")
            .exits(0)
            .says("axioms in the data are not used");
    }
    let owl_xml = r#"<Ontology xmlns="http://www.w3.org/2002/07/owl#"><AnnotationAssertion><AnnotationProperty IRI="urn:p"/>
        <IRI>urn:a</IRI><IRI>urn:b").</IRI></AnnotationAssertion></Ontology>"#;
    for (text, listed) in [
        ("[Typedef]\nid: r\ntransitive_over: s\n", "o.owl:3: transitive_over: s"),
        ("[Term]\nid: X:1\nrelationship: r X:2 {all_only=\"true\"}\n", "o.owl:3: relationship"),
        (
            "[Term]\nid: X:1\nrelationship: r X:2\n[Typedef]\nid: r\nis_class_level: true\n",
            "o.owl:3: relationship",
        ),
        (
            &format!(
                "<rdf:RDF {XMLNS}>\n<owl:Class rdf:about='urn:a'><rdfs:seeAlso rdf:resource='urn:b c'/></owl:Class></rdf:RDF>"
            ),
            "o.owl:2: <urn:b c> is not",
        ),
        (owl_xml, "an IRI that is not valid"),
    ] {
        sandbox.write("o.owl", text).owlplan("check o.owl --strict").exits(1).prints(listed);
    }
}

fn one_file_is_one_import() {
    let imports = "<urn:o> owl:imports <http://a.org/core> , <http://b.org/core> .";
    let sandbox = Sandbox::with(imports, "", "ASK {}");
    // The file serves the import that it declares, or else the first that it is named like.
    for (header, missing) in [
        ("<http://b.org/core> a owl:Ontology .", "Import: http://a.org/core"),
        (":A a owl:Class .", "Import: http://b.org/core"),
    ] {
        sandbox.write("core.ttl", format!("{PREFIXES}{header}"));
        for options in ["", "--import core.ttl"] {
            let checked =
                sandbox.owlplan(&format!("check o.ttl {options}")).exits(0).prints(missing);
            assert_eq!(checked.stdout.matches("the import was not found").count(), 1, "{header}");
        }
    }
}

fn imports() {
    let module = |name: &str, imports: &str, axiom: &str| {
        format!(
            "{PREFIXES}<http://example.org/{name}> a owl:Ontology ; owl:imports <http://example.org/{imports}> . {axiom}"
        )
    };
    let sandbox = Sandbox::with("", &format!(":a a :A . {BYSTANDERS}"), "SELECT ?x { ?x a :E }");
    sandbox.write("o.ttl", module("o", "listed", ":A rdfs:subClassOf :B ."));
    sandbox.write("catalog-v001.xml", r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="http://example.org/listed" uri="my%20lib%C3%A9/x.ttl"/></catalog>"#);
    sandbox.write("my libé/x.ttl", module("listed", "beside", ":B rdfs:subClassOf :C ."));
    sandbox.write("any-name.owl", module("beside", "given", ":C rdfs:subClassOf :D ."));
    sandbox.write("far/z.ofn", format!("Ontology(<http://example.org/given> Import(<http://example.org/o>) SubClassOf(<{NS}D> <{NS}E>))"));
    sandbox.run("--import far/z.ofn --strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
    sandbox
        .owlplan("o.ttl --queries q.rq")
        .exits(0)
        .says("Import: http://example.org/given")
        .says("not found");
    assert_eq!(sandbox.json("plans/q.plan.json")["complete"], false);
}

fn malformed_and_oversized() {
    let sandbox = Sandbox::new();
    sandbox.write("local.txt", "local text");
    let xml = |doctype: &str, body: &str| {
        format!("<?xml version=\"1.0\"?>\n<!DOCTYPE r [{doctype}]>\n<rdf:RDF {XMLNS}>\n{body}")
    };
    let label = |text: &str| {
        format!(
            "<owl:Class rdf:about=\"urn:a\"><rdfs:label>{text}</rdfs:label></owl:Class></rdf:RDF>"
        )
    };
    let growing: String = (0..12)
        .map(|n| format!("<!ENTITY e{} \"{}\">", n + 1, format!("&e{n};").repeat(10)))
        .collect();
    let nest = |open: &str, core: &str, close: &str, depth| {
        format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
    };
    let turtle = |depth| {
        format!(
            "{PREFIXES}:A rdfs:subClassOf {} .",
            nest("[ owl:onProperty :p ; owl:someValuesFrom ", ":B", "]", depth)
        )
    };
    let functional = |depth| {
        format!(
            "Prefix(:=<{NS}>) Ontology(SubClassOf(:A {}))",
            nest("ObjectSomeValuesFrom(:p ", ":B", ")", depth)
        )
    };
    let doubling: String = (0..40)
        .map(|n| format!("_:n{n} owl:intersectionOf ( _:n{m} _:n{m} ) .", m = n + 1))
        .collect();
    for (text, message) in [
        (format!("{PREFIXES}:A rdfs:subClassOf :B .\n:B rdfs:subClassOf ; ."), "o.owl:3:"),
        (xml("", "<owl:Class rdf:about=\"urn:a\">\n</owl:Clas></rdf:RDF>"), "o.owl:5:"),
        (xml("", "<owl:Class rdf:about=\"urn:a\"/>"), "ends inside an element"),
        (
            xml(&format!("<!ENTITY e0 \"text\">{growing}"), &label("&e12;")),
            "limit on entity expansion",
        ),
        (xml("<!ENTITY a \"&a;\">", &label("&a;")), "refers to itself"),
        (xml("<!ENTITY a SYSTEM \"local.txt\">", &label("&a;")), "external entity"),
        (xml("", &"<owl:Class><owl:complementOf>".repeat(9000)), "deeper than the limit"),
        (turtle(9000), "deeper than the limit"),
        (functional(9000), "deeper than the limit"),
        (
            format!("Prefix: t: <{NS}>\nClass: t:A SubClassOf: {} t:B", "t:p some ".repeat(9000)),
            "deeper than the limit",
        ),
        (format!("{PREFIXES}:A owl:unionOf _:l . _:l rdf:first :B ; rdf:rest _:l ."), "is cyclic"),
        (
            format!("{PREFIXES}:A rdfs:subClassOf _:c . _:c owl:complementOf _:c ."),
            "contains itself",
        ),
        (format!("{PREFIXES}:A rdfs:subClassOf _:n0 . {doubling}"), "more parts than the limit"),
        ("Ontology(\nSubClassOf(<urn:a>))".into(), "o.owl:2:"),
        (
            "Ontology(\nSubClassOf(<urn:a> ObjectMinCardinality(99999999999 <urn:p>)))".into(),
            "o.owl:2:41: this cardinality",
        ),
        (xml("", "<!--\n-->\n<owl:Class rdf:about=\"urn:a\">\n</owl:Clas></rdf:RDF>"), "o.owl:7:"),
        (
            "<Ontology xmlns=\"http://www.w3.org/2002/07/owl#\">\n<Declaration><Class IRI=\"é:a\"/></Declaration></Ontology>".into(),
            "o.owl:2: `é:a` is not a valid IRI",
        ),
        (String::new(), "o.owl: the file is empty"),
    ] {
        sandbox.write("o.owl", text).owlplan("check o.owl").exits(1).says(message);
    }
    for text in [turtle(200), functional(200)] {
        sandbox.write("o.owl", text).owlplan("check o.owl --strict").exits(0);
    }
    sandbox.owlplan("check nowhere.owl").exits(1).says("nowhere.owl: No such file");
}
