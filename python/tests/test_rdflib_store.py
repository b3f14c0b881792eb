"""`Graph(store="owlplan")`."""

from concurrent.futures import ThreadPoolExecutor

import owlplan
import pytest
from conftest import EXAMPLES, MUSIC, names
from owlplan.rdflib_store import OwlplanStore
from rdflib import OWL, RDF, RDFS, BNode, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.plugins.sparql import prepareQuery

M = Namespace(MUSIC)
PLAYERS = "SELECT DISTINCT ?x { ?x :plays [ a :Violin ] }"


@pytest.fixture
def graph():
    return Graph(store="owlplan").parse(EXAMPLES / "orchestra.ttl").parse(EXAMPLES / "data.ttl")


def test_reads_have_what_follows(graph):
    assert set(graph.subjects(RDF.type, M.Violinist)) == {M.p1, M.p3}
    assert (M.cellos, M.partOf, M.harbour) in graph and (M.brass, M.partOf, M.harbour) not in graph
    assert graph.value(M.p4, M.name) == Literal("Trumpet")
    assert len(graph) == len(list(graph)) > 17
    assert graph.value(M.p4, M.unheard) is None


def test_whole_queries_are_handed_down(graph):
    # No triple has these violins, so no evaluation by patterns could find them.
    assert names(graph.query(PLAYERS)) == "p1; p3"
    assert (
        names(
            graph.query(
                prepareQuery(PLAYERS, initNs={"": M}), initBindings={"x": M.p3, "other": M.p1}
            )
        )
        == "p3"
    )
    assert graph.query("ASK { m:p1 m:plays [] }", initNs={"m": M}).askAnswer is True
    assert set(graph.query("CONSTRUCT WHERE { ?x :leads ?y }")) == {(M.p1, M.leads, M.harbour)}


def test_data_and_axioms_can_be_changed(graph):
    node = BNode()
    graph.add((node, RDF.type, M.Fiddler))
    assert (node, RDF.type, M.Musician) not in graph
    graph.add((M.Fiddler, RDFS.subClassOf, M.Violinist))
    graph.set((node, M.name, Literal("A", lang="en")))
    graph.set((node, M.name, Literal(2)))
    assert (node, RDF.type, M.Musician) in graph
    assert list(graph.objects(node, M.name)) == [Literal(2)]
    graph.remove((M.Fiddler, None, None))
    graph.update("DELETE WHERE { ?x :leads ?y }")
    assert names(graph.query(PLAYERS)) == "p3"


def test_an_inconsistent_graph_can_be_mended(graph):
    assert graph.query(PLAYERS)
    graph.add((M.p1, RDF.type, M.Ensemble))
    with pytest.raises(owlplan.InconsistentError):
        graph.query(PLAYERS)
    graph.remove((M.Person, OWL.disjointWith, None))
    assert (M.p1, RDF.type, M.Ensemble) in graph


def test_named_graphs_and_a_knowledge_base_of_ones_own(kb):
    dataset = Dataset(OwlplanStore(kb))
    guests = dataset.graph(M.guests)
    guests.add((M.p9, M.playsIn, M.brass))
    assert set(guests.subjects(RDF.type, M.Musician)) == {M.p9}
    assert names(guests.query("SELECT ?x { ?x a m:Musician }", initNs={"m": M})) == "p9"
    assert list(dataset.quads((M.p9, M.playsIn, None, None))) == [
        (M.p9, M.playsIn, M.brass, M.guests)
    ]
    assert kb.why(":p9 a :Person")
    dataset.remove_graph(guests)
    assert (M.p9, None, None) not in dataset


def test_a_dataset_is_as_in_memory():
    def steps(dataset):
        dataset.parse(data=f"<{M.a}> <{M.p}> <{M.b}> <{M.g}> .", format="nquads")
        dataset.parse(data=f"<{M.c}> <{M.p}> <{M.d}> <{M.h}> .", format="nquads")
        dataset.add((M.x, M.p, M.y))
        yield set(dataset.serialize(format="nquads").split("\n"))
        dataset.default_graph.remove((M.a, M.p, M.b))
        dataset.remove_graph(dataset.default_graph)
        dataset.remove_graph(M.h)
        yield set(dataset.serialize(format="nquads").split("\n"))

    assert list(steps(Dataset(store="owlplan"))) == list(steps(Dataset()))


def test_parsing_quads_keeps_what_is_there(graph):
    graph.parse(data=f"<{M.p9}> <{RDF.type}> <{M.Violinist}> .", format="nquads")
    assert names(graph.query(PLAYERS)) == "p1; p3; p9"


def test_an_axiom_goes_with_its_own_graph():
    dataset = Dataset(store="owlplan", default_union=True)
    dataset.add((M.A, RDFS.subClassOf, M.B, M.schema)).add((M.i, RDF.type, M.A))
    dataset.remove_graph(M.other)
    assert (M.i, RDF.type, M.B) in dataset
    dataset.remove_graph(M.schema)
    assert (M.i, RDF.type, M.B) not in dataset


def test_a_bad_triple_costs_only_itself():
    graph = Graph(store="owlplan")
    for subject in [M.a, URIRef("relative"), M.b, Literal(1), M.c]:
        graph.add((subject, M.p, M.z))
    with pytest.raises(owlplan.InputError, match=r"(?s)<relative>.*: 2;"):
        graph.commit()
    assert set(graph.subjects()) == {M.a, M.b, M.c}


def test_threads_lose_nothing():
    graph = Graph(store="owlplan")
    with ThreadPoolExecutor(4) as threads:
        triples = [(M.a, M.p, Literal(n)) for n in range(200)]
        assert all(threads.map(lambda it: it in graph.add(it), triples))
    assert len(graph) == 200


def test_turtle_has_the_restrictions(graph):
    again = Graph(store="owlplan").parse(data=graph.serialize(format="turtle"), format="turtle")
    assert names(again.query(PLAYERS)) == "p1; p3"
    with pytest.raises(ValueError, match="None"):
        graph.remove((next(graph.subjects(RDF.type, OWL.Restriction)), None, None))


def test_bindings_equality_and_a_lack_of_distinct(graph):
    assert names(graph.query(PLAYERS, initBindings={"?x": M.p3})) == "p3"
    with pytest.warns(owlplan.OwlplanWarning, match="DISTINCT"):
        graph.query(PLAYERS.replace("DISTINCT", ""))
    plain = Graph(store="owlplan").add((M.a, OWL.sameAs, M.b)).add((M.a, M.p, M.c))
    assert (M.b, M.p, M.c) in plain
