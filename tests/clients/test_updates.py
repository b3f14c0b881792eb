"""A writable endpoint, through rdflib's SPARQLUpdateStore."""

from urllib.error import HTTPError

import pytest
from rdflib import RDF, Dataset, Graph, Literal, Namespace
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

from conftest import EXAMPLES, serving

MUSIC = Namespace("http://example.org/music#")
NOTE = Literal('} "é"\t\\ <b>\n', lang="en")


@pytest.fixture(params=["update", "sparql"])
def store(request):
    with serving("--writable", "--data", EXAMPLES / "data.ttl") as endpoint:
        yield SPARQLUpdateStore(endpoint, endpoint.replace("sparql", request.param))


def test_a_graph_is_changed(store):
    graph = Graph(store, identifier=MUSIC.source)
    ontology = set(graph)
    graph.add((MUSIC.ada, MUSIC.note, NOTE))
    graph += [(MUSIC.ada, MUSIC.number, Literal(n)) for n in range(3)]
    assert len(graph) == len(ontology) + 4
    assert graph.value(MUSIC.ada, MUSIC.note) == NOTE
    graph.set((MUSIC.ada, MUSIC.number, Literal(7)))
    graph.update(f"INSERT {{ ?x <{MUSIC.twice}> ?n }} WHERE {{ ?x <{MUSIC.number}> ?n }}")
    graph.remove((None, MUSIC.note, None))
    numbers = {(MUSIC.ada, it, Literal(7)) for it in (MUSIC.number, MUSIC.twice)}
    assert set(graph) == ontology | numbers
    assert list(store.contexts()) == [MUSIC.source]
    store.remove_graph(graph)
    assert set(graph) == ontology


def test_a_transaction_has_consequences(store):
    store.autocommit = False
    dataset = Dataset(store)
    dataset.add((MUSIC.ada, MUSIC.playsIn, MUSIC.cellos))
    dataset.add((MUSIC.bo, MUSIC.playsIn, MUSIC.cellos))
    store.commit()
    assert dataset.query(f"ASK {{ <{MUSIC.bo}> a <{MUSIC.Musician}> }}").askAnswer


def test_an_inconsistent_change_is_refused(store):
    with pytest.raises(HTTPError) as refusal:
        Dataset(store).add((MUSIC.p2, RDF.type, MUSIC.Section))
    assert refusal.value.code == 409
