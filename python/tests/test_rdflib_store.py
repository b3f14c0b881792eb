"""`Graph(store="owlplan")`."""

import pytest
from conftest import EXAMPLES, MUSIC, names
from rdflib import OWL, RDF, RDFS, BNode, Dataset, Graph, Literal, Namespace
from rdflib.plugins.sparql import prepareQuery

import owlplan
from owlplan.rdflib_store import OwlplanStore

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
