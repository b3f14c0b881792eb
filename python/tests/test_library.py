"""All that the library does, from Python."""

import enum
import pickle
from datetime import datetime, timedelta

import numpy
import owlplan
import pandas
import pytest
import rdflib
from conftest import EXAMPLES, MUSIC, ROOT, names
from owlplan import IRI, KnowledgeBase, Literal, OwlplanWarning

MUSICIANS = "SELECT ?x { ?x a :Musician }"


@pytest.mark.parametrize(
    "read", [str, lambda it: it.read_text(), lambda it: rdflib.Graph().parse(it)]
)
def test_an_input_is_a_path_a_text_or_a_graph(read):
    kb = KnowledgeBase(read(EXAMPLES / "orchestra.ttl"), read(EXAMPLES / "data.ttl"))
    assert names(kb.query(MUSICIANS)) == "p1; p2; p3; p4"
    for name in ["harbour", "led", "strings"]:
        rows = kb.query(str(EXAMPLES / f"queries/{name}.sparql"))
        expected = (ROOT / f"tests/cases/orchestra/{name}.tsv").read_text().splitlines()[1:]
        assert ["\t".join(it.n3() for it in row) for row in rows] == expected


@pytest.mark.filterwarnings("error")
def test_only_data_that_was_given_is_missed(tmp_path):
    assert not KnowledgeBase().query("ASK { ?s ?p ?o }")
    (tmp_path / "empty.nt").touch()
    with pytest.warns(OwlplanWarning, match="no triples"):
        KnowledgeBase(data=tmp_path / "empty.nt")


def test_a_store_keeps_its_updates(tmp_path):
    assert owlplan.load(EXAMPLES / "data.ttl", tmp_path).triples == 17
    kb, other = (KnowledgeBase(EXAMPLES / "orchestra.ttl", store=tmp_path) for _ in range(2))
    before = kb.query(MUSICIANS)
    assert kb.update("INSERT DATA { :new a :Violinist }") == (1, 0)
    assert [len(list(it)) for it in [before, kb.query(MUSICIANS), other.query(MUSICIANS)]] == [
        4,
        5,
        4,
    ]
    other.refresh()
    assert other.why(":new :plays []")
    owlplan.load(f"<{MUSIC}new> a <{MUSIC}Violinist> .", tmp_path, mode="delete")
    assert owlplan.compact(tmp_path).triples == 17


def test_what_is_inconsistent_is_refused_and_explained(kb):
    with pytest.raises(owlplan.InconsistentError, match="DisjointWith"):
        kb.update("INSERT DATA { :cellos :playsIn :p4 }")
    assert not kb.query("ASK { :cellos :playsIn :p4 }")
    given = (
        EXAMPLES / "orchestra.ttl",
        [EXAMPLES / "data.ttl", f"<{MUSIC}p1> a <{MUSIC}Ensemble> ."],
    )
    with pytest.raises(owlplan.InconsistentError):
        KnowledgeBase(*given)
    assert ":p1 a :Ensemble" in str(owlplan.why_inconsistent(*given))


def test_why_rules_and_export(tmp_path):
    kb = KnowledgeBase(
        EXAMPLES / "orchestra.ttl", EXAMPLES / "data.ttl", rules=EXAMPLES / "rules.rq"
    )
    why = kb.why(":brass a :Unplaced")
    assert [it["kind"] for it in why.proofs[0]["justification"]] == ["rule", "triple"]
    assert not kb.why(":cellos a :Unplaced")
    assert names(kb.query(MUSICIANS, reasoning=False)) == ""
    kb.export(tmp_path / "all.ttl")
    whole, inferred = (
        rdflib.Graph().parse(tmp_path / "all.ttl"),
        kb.export(format="nt", inferred=True),
    )
    assert set(whole - rdflib.Graph().parse(data=inferred)) == set(
        rdflib.Graph().parse(EXAMPLES / "data.ttl")
    )
    with pytest.raises(owlplan.InputError, match="no syntax"):
        kb.export(tmp_path / "all.doc")
    with open(tmp_path / "all.ttl", "rb") as file, pytest.raises(OSError, match="write"):
        kb.export(file)
    assert [it.name for it in tmp_path.iterdir()] == ["all.ttl"]


def test_the_main_job(tmp_path):
    queries = [EXAMPLES / "queries", owlplan.Text("SELCT", "bad.rq")]
    with pytest.warns(OwlplanWarning, match="SELCT"):
        plans = owlplan.plan(EXAMPLES / "orchestra.ttl", queries, sample=[EXAMPLES / "data.ttl"])
    assert (list(plans), plans.failures["bad"].line) == (
        ["harbour", "led", "strings", "consistency"],
        1,
    )
    plans.save(tmp_path)
    assert (tmp_path / "led.asp").read_text() == plans["led"].program
    assert "magic" in owlplan.plan(EXAMPLES / "routes.dl", strategy="paper")["routes"].program


@pytest.mark.parametrize(
    ("query", "bindings", "expected"),
    [
        ("SELECT ?n { ?x :name ?n }", {"x": IRI(MUSIC + "p1")}, "Concertmaster"),
        ("SELECT * { ?x :name ?n }", {"?n": "Trumpet"}, "p4 Trumpet"),
        ("SELECT ?x { ?x :name ?n }", {"n": '" } UNION { ?x ?p ?o } #'}, ""),
        ("SELECT ?x { ?x a ?c }", {"c": rdflib.URIRef(MUSIC + "Violinist")}, "p1; p3"),
        ("SELECT ?x { ?x ?p [] }", {"p": IRI(MUSIC + "plays")}, "p1; p2; p3; p4"),
        ("SELECT ?x { ?x :name ?n FILTER(STRLEN(?n) < ?most) }", {"most": 8}, "p4"),
        (
            "SELECT ?x (COUNT(*) AS ?n) { ?x :partOf+ ?y } GROUP BY ?x",
            {"x": IRI(MUSIC + "cellos")},
            "cellos 2",
        ),
        ("SELECT ?n { ?x :name ?n MINUS { ?x :leads [] } }", {"x": IRI(MUSIC + "p1")}, ""),
        (
            "SELECT ?x ?n { ?x :name ?n } ORDER BY ?n LIMIT 1",
            {"x": IRI(MUSIC + "p4")},
            "p4 Trumpet",
        ),
        ("CONSTRUCT { ?x :is ?v } { ?x :leads [] }", {"v": 1.5}, "p1 is 1.5"),
    ],
)
def test_bindings_are_values(kb, query, bindings, expected):
    assert names(kb.query(query, bindings)) == expected


def test_a_blank_node_can_be_followed(kb):
    kb.update("INSERT DATA { :p1 :has [ :size 1 ] , [ :size 2 ] }")
    for node, size in kb.query("SELECT ?b ?n { :p1 :has ?b . ?b :size ?n }"):
        assert list(kb.query("SELECT * { ?b :size ?n }", {"b": node})) == [(node, size)]
        assert kb.change(delete=[(node, IRI(MUSIC + "size"), size)]) == (0, 1)
    assert not kb.query("ASK { ?b :size ?n }")


def test_so_can_one_of_the_ontology(kb):
    [row] = kb.query("SELECT ?r { ?r owl:someValuesFrom :Violin }")
    assert len(list(kb.query("SELECT ?p { ?r ?p ?o }", {"r": row.r}))) == 3


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (numpy.bool_(True), True),
        (numpy.float32(0.5), 0.5),
        (numpy.timedelta64(5, "s"), timedelta(seconds=5)),
        (numpy.datetime64("2020-01-02T03:04", "ns"), datetime(2020, 1, 2, 3, 4)),
        (enum.Enum("Level", "low high", type=int).high, 2),
    ],
)
def test_values_of_other_libraries(kb, given, expected):
    [row] = kb.query("SELECT ?y { BIND(?x AS ?y) }", {"x": given})
    assert row.y.to_python() == expected


def test_what_is_no_value_or_input_is_refused(kb, tmp_path):
    with pytest.raises(TypeError, match="NaT"):
        kb.query("ASK { ?x ?p ?o }", {"o": pandas.NaT})
    with pytest.raises(owlplan.InputError, match='"urn:p" cannot be a predicate'):
        kb.change(insert=[(IRI("urn:a"), "urn:p", 1)])
    with pytest.raises(owlplan.FileError, match=r"data\(1\).ttl"):
        KnowledgeBase(data="data(1).ttl")
    with pytest.raises(owlplan.FileError, match=r"out.ttl: No such"):
        kb.export(tmp_path / "none/out.ttl")
    with (EXAMPLES / "data.ttl").open() as file, pytest.raises(TypeError, match="open file"):
        KnowledgeBase(data=file)


def test_a_store_stays_where_it_was_opened(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kb = KnowledgeBase(store=owlplan.load("<urn:a> <urn:p> 1 .", "store"))
    monkeypatch.chdir(EXAMPLES)
    kb.update("INSERT DATA { <urn:a> <urn:p> 2 }")
    assert owlplan.Store(tmp_path / "store").triples == 2


def test_bad_bindings(kb):
    for bindings, message in [
        ({"y": 1}, "no variable"),
        ({"x": IRI("a> <b")}, "not a valid"),
        ({"z": 1}, "AS binds"),
    ]:
        with pytest.raises(owlplan.InputError, match=message):
            kb.query("SELECT * { ?x :name [] BIND(1 AS ?z) }", bindings)
    with pytest.raises(owlplan.InputError, match="not a valid"):
        kb.change(insert=[(IRI("urn:a"), IRI("urn:p"), Literal("1", "x>"))])


def test_errors_have_their_kinds_and_places(kb):
    with pytest.raises(owlplan.InputError) as raised:
        kb.query("SELECT *\n{ ?x no:such ?y }")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.file, error.line, error.column) == ("query", 2, 6)
    with pytest.raises(FileNotFoundError, match=r"missing\.ttl"):
        KnowledgeBase("missing.ttl")
    with pytest.warns(OwlplanWarning, match="Musican") as warnings:
        kb.query("ASK { ?x a :Musican }")
    assert (warnings[0].filename, warnings[0].message.column) == (__file__, 13)
    kb.close()
    with pytest.raises(ValueError, match="closed"):
        kb.query("ASK {}")
