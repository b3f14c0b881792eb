"""Rows as terms, values, Arrow's columns and HTML."""

from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal

import duckdb
import owlplan
import polars
import pyarrow
import pytest
from conftest import EXAMPLES, MUSIC
from owlplan import IRI, KnowledgeBase, Literal

NOON = datetime(2020, 1, 2, 12, 0, 0, 500_000)


def test_a_row_by_name_and_by_place(kb):
    rows = kb.query(
        "SELECT ?x ?count ?no { ?x :leads :harbour BIND(2 AS ?count) OPTIONAL { ?x :partOf ?no } }"
    )
    [row] = rows
    assert row[0] == row["x"] == row["?x"] == row.x == IRI(MUSIC + "p1")
    assert (row.count.to_python(), row.no, rows.is_complete) == (2, None, True)
    assert row.to_python() == {"x": MUSIC + "p1", "count": 2, "no": None}
    assert (
        bool(kb.query("ASK { :p1 :plays [] }")),
        bool(kb.query("ASK { :brass :plays [] }")),
    ) == (True, False)


def test_rows_that_may_be_missing_say_so():
    ontology = (
        "Prefix(:=<urn:x#>) Ontology(SubClassOf(:A ObjectUnionOf(:B :C)) ClassAssertion(:A :a))"
    )
    with pytest.warns(owlplan.OwlplanWarning):
        rows = KnowledgeBase(ontology, effort="none").query("SELECT ?x { ?x a :B }")
    assert not rows.is_complete and "may be missing" in repr(rows)


@pytest.mark.parametrize(
    "value",
    [
        'é"\\\n',
        -7,
        10**30,
        1.5,
        float("-inf"),
        Decimal("0.10"),
        True,
        b"\0\xff",
        NOON,
        NOON.astimezone(timezone.utc),
        date(1969, 1, 2),
        time(1, 2, 3),
        -timedelta(1, 2, 3),
    ],
)
def test_values_go_there_and_back(value):
    kb = KnowledgeBase()
    kb.change(insert=[(IRI("urn:a"), IRI("urn:p"), value)])
    [[found]] = kb.query("SELECT ?o { ?s ?p ?o }")
    assert (found.to_python(), type(found.to_python())) == (value, type(value))
    assert kb.query("ASK { ?s ?p ?o }", {"o": value})


@pytest.mark.parametrize(
    ("terms", "kind", "values"),
    [
        ('1 "+02"^^xsd:byte UNDEF', "int64", [1, 2, None]),
        ("1 2.5 3e0", "double", [1, 2.5, 3]),
        ('true "0"^^xsd:boolean', "bool", [True, False]),
        ('"1969-01-02"^^xsd:date', "date32[day]", [date(1969, 1, 2)]),
        ('"2020-01-02T12:00:00.5"^^xsd:dateTime', "timestamp[us]", [NOON]),
        (
            '"2020-01-02T13:00:00.5+01:00"^^xsd:dateTime',
            "timestamp[us, tz=UTC]",
            [NOON.replace(tzinfo=timezone.utc)],
        ),
        ('1 "x"^^xsd:integer', "large_string", ["1", "x"]),
        ("99999999999999999999", "large_string", ["99999999999999999999"]),
        ('<urn:a> "é\\n"@fr 1', "large_string", ["urn:a", "é\n", "1"]),
    ],
)
def test_columns_are_typed(terms, kind, values):
    rows = " ".join(f"({at} {term})" for at, term in enumerate(terms.split()))
    table = pyarrow.table(
        KnowledgeBase().query(
            f"SELECT ?v {{ VALUES (?at ?v) {{ {rows} }} }} ORDER BY ?at",
        )
    )
    assert (str(table["v"].type), table["v"].to_pylist()) == (kind, values)


def test_many_rows_reach_each_library_and_can_be_taken_again():
    count = 300_000
    kb = KnowledgeBase(data="".join(f"<urn:a{n}> <urn:p> {n % 1000} .\n" for n in range(count)))
    rows, total = kb.query("SELECT * { ?x <urn:p> ?n }"), sum(n % 1000 for n in range(count))
    assert next(iter(rows)) == (
        IRI("urn:a0"),
        Literal("0", "http://www.w3.org/2001/XMLSchema#integer"),
    )
    frame = rows.to_pandas()
    assert (len(frame), frame["n"].sum(), str(frame["n"].dtype)) == (count, total, "Int64")
    assert polars.DataFrame(rows)["n"].sum() == total
    assert duckdb.sql("SELECT sum(n) FROM rows").fetchall() == [(total,)]
    assert [row.x.value for row in rows] == list(frame["x"])
    assert list(kb.query("SELECT * { ?x <urn:p> ?n FILTER(?n < 0) }").to_pandas().columns) == [
        "x",
        "n",
    ]


def test_text_stays_text_in_a_notebook(kb):
    kb.update("INSERT DATA { :p9 :name '<img src=x>' }")
    query = owlplan.Text("SELECT ?x { ?x <urn:p> '<img src=x>' }", "<img>.rq")
    with pytest.warns(owlplan.OwlplanWarning):
        plans = owlplan.plan(EXAMPLES / "orchestra.ttl", query)
    for shown in [kb.query("SELECT * { ?x :name ?n }"), kb.why(":p9 :name ?n"), plans]:
        assert "<img" not in shown._repr_html_() and "&lt;img" in shown._repr_html_()
    assert repr(kb.query("SELECT * { ?x :leads ?y }")) == "?x   ?y\n:p1  :harbour\n1 row"
