"""The endpoint, through rdflib's client and parsers."""

from pathlib import Path
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pytest
from rdflib import Dataset, Graph, Literal, Namespace, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from rdflib.query import Result

TESTS = Path(__file__).parents[1]
MUSIC = Namespace("http://example.org/music#")
NOTE = Literal("<img src=x onerror='document.title=1'>\t\"é\"\r\n", lang="en")


def fetch(endpoint, query, accept):
    return urlopen(Request(f"{endpoint}?{urlencode({'query': query})}", headers={"Accept": accept}))


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
@pytest.mark.parametrize("syntax", ["xml", "json"])
def test_queries(endpoint, method, syntax):
    graph = Graph(SPARQLStore(endpoint, method=method, returnFormat=syntax, context_aware=False))
    for name in ["harbour", "led", "strings"]:
        query = (TESTS / f"cases/orchestra/{name}.rq").read_text()
        query = query.replace("SELECT DISTINCT", "SELECT").replace("SELECT", "SELECT DISTINCT")
        with (TESTS / f"cases/orchestra/{name}.tsv").open("rb") as expected:
            assert list(graph.query(query)) == list(Result.parse(expected, format="tsv"))
    assert graph.value(MUSIC.odd, MUSIC.note) == NOTE
    assert graph.query(f"ASK {{ ?x <{MUSIC.number}> 7 }}").askAnswer
    notes = graph.query(f"CONSTRUCT WHERE {{ ?x <{MUSIC.note}> ?y }}")
    assert list(notes) == [(MUSIC.odd, MUSIC.note, NOTE)]


@pytest.mark.parametrize(
    "accept", ["text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json"]
)
def test_graphs(endpoint, accept):
    response = fetch(endpoint, f"CONSTRUCT WHERE {{ ?x <{MUSIC.note}> ?y }}", accept)
    assert response.headers.get_content_type() == accept
    assert list(Graph().parse(data=response.read(), format=accept)) == [
        (MUSIC.odd, MUSIC.note, NOTE)
    ]
    description = urlopen(Request(endpoint, headers={"Accept": accept})).read()
    endpoints = (
        Graph()
        .parse(data=description, format=accept)
        .objects(None, URIRef("http://www.w3.org/ns/sparql-service-description#endpoint"))
    )
    assert list(endpoints) == [URIRef(endpoint)]


def test_a_dataset(endpoint):
    assert Dataset(SPARQLStore(endpoint)).query(f"ASK {{ ?x <{MUSIC.number}> 7 }}").askAnswer


def test_a_long_answer(endpoint):
    query = f"SELECT * {{ ?a <{MUSIC.number}> ?m . ?b <{MUSIC.number}> ?n }}"
    response = fetch(endpoint, query, "text/csv")
    assert response.headers["Transfer-Encoding"] == "chunked"
    assert len(Result.parse(response, format="csv")) == 120 * 120
