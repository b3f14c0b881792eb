"""Tells the axioms among rdflib's triples from the data."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, TypeAlias

from rdflib import OWL, RDF, RDFS, BNode, Graph, URIRef
from rdflib.term import Node

Quad: TypeAlias = tuple[Node, Node, Node, URIRef | None]

_SCHEMAS = (str(OWL), "http://www.w3.org/2003/11/swrl#")
_OF_RDFS = {RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, RDFS.Class, RDFS.Datatype}
_OF_DATA = {OWL.sameAs, OWL.differentFrom, OWL.Thing, OWL.Nothing, OWL.NamedIndividual}


class Axioms:
    """The triples of an ontology, and the graphs that each was added to."""

    def __init__(self) -> None:
        # With a prefix, its text is never empty.
        self.graph = Graph(bind_namespaces="core")
        self._homes: defaultdict[tuple[Node, ...], set[URIRef | None]] = defaultdict(set)

    def take_from(self, quads: list[Quad]) -> list[Quad]:
        """Keeps the axioms, with all that hangs on their blank nodes, and gives the other quads."""
        by_subject: defaultdict[Node, list[Quad]] = defaultdict(list)
        for quad in quads:
            if isinstance(quad[0], BNode):
                by_subject[quad[0]].append(quad)
        pending = [it for it in quads if _is_of_an_axiom(it)]
        for node in [it for it in by_subject if (None, None, it) in self.graph]:
            pending += by_subject.pop(node)
        taken = set()
        while pending:
            taken.add(quad := pending.pop())
            self.graph.add(quad[:3])
            self._homes[quad[:3]].add(quad[3])
            pending += by_subject.pop(quad[0], []) + by_subject.pop(quad[2], [])
        return [it for it in quads if it not in taken]

    def remove(self, pattern: tuple[Any, Any, Any], name: URIRef | None) -> bool:
        """Removes from a named graph, or with none from all. Tells whether a triple has gone."""
        known = len(self.graph)
        for triple in list(self.graph.triples(pattern)):
            self._homes[triple].discard(name)
            if name is None or not self._homes[triple]:
                del self._homes[triple]
                self.graph.remove(triple)
        return len(self.graph) < known


def _is_of_an_axiom(quad: Quad) -> bool:
    verb = quad[2] if quad[1] == RDF.type else quad[1]
    is_of_owl = isinstance(verb, URIRef) and str(verb).startswith(_SCHEMAS) and verb not in _OF_DATA
    return is_of_owl or verb in _OF_RDFS or isinstance(verb, BNode)
