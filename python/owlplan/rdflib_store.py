"""An rdflib store that reasons: `Graph(store="owlplan")`.

The axioms among the triples that are added become its ontology, and the others its data. All that
is read has what follows too, and a SPARQL query is answered by owlplan as a whole.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import Memory
from rdflib.query import Result
from rdflib.store import VALID_STORE, Store
from rdflib.term import Node

from ._errors import InconsistentError
from ._inputs import Text
from ._knowledge_base import KnowledgeBase
from ._rows import Rows
from ._store import load
from ._terms import STRING

if TYPE_CHECKING:
    from ._native import _Raw

_Triple: TypeAlias = tuple[Node, Node, Node]
_Quad: TypeAlias = tuple[Node, Node, Node, URIRef | None]
_Pattern: TypeAlias = tuple[Any, Any, Any]

_SCHEMAS = (str(OWL), "http://www.w3.org/2003/11/swrl#")
_OF_RDFS = {RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, RDFS.Class, RDFS.Datatype}
_OF_DATA = {OWL.sameAs, OWL.differentFrom, OWL.Thing, OWL.Nothing, OWL.NamedIndividual}


class OwlplanStore(Store):
    """With a `KnowledgeBase` as its configuration, that is read and changed, under its ontology.

    Otherwise `options` are those of the one that it makes, such as `rules`.
    """

    context_aware = graph_aware = True

    def __init__(
        self,
        configuration: KnowledgeBase | str | None = None,
        identifier: Any = None,
        **options: Any,
    ) -> None:
        self._is_given = isinstance(configuration, KnowledgeBase)
        self._options = {"bags": True, **options}
        self._axioms, self._names = Graph(bind_namespaces="none"), Memory()
        self._deleted: list[_Quad] = []
        self._inserted: list[_Quad] = []
        # Until it is `_is_current`, the base may lack the axioms, and only holds the data.
        self._base = configuration if isinstance(configuration, KnowledgeBase) else KnowledgeBase()
        self._is_current = self._is_given
        super().__init__(configuration if isinstance(configuration, str) else None, identifier)

    def open(self, configuration: Any, create: bool = False) -> int:
        """Takes the store in a folder for its data. Axioms are not kept there."""
        self._base = KnowledgeBase(store=load([], configuration) if create else configuration)
        self._is_current = False
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        self.commit()

    def add(self, triple: _Triple, context: Graph | None, quoted: bool = False) -> None:
        self._inserted.append((*triple, _name(context)))

    def remove(self, triple: _Pattern, context: Graph | None = None) -> None:
        """Removes what is stated."""
        if self._inserted:
            self.commit()
        if triple in self._axioms:
            self._axioms.remove(triple)
            self._is_current = False
        graph = _name(context)
        found = (
            _matches(KnowledgeBase(store=self._base.store), triple, graph)
            if None in triple
            else [triple]
        )
        self._deleted.extend((s, p, o, graph) for s, p, o in found)

    def commit(self) -> None:
        """Makes the changes that have been gathered. Reading does that too."""
        deleted, inserted = self._deleted, self._inserted
        if not deleted and not inserted:
            return
        self._deleted, self._inserted = [], []
        if not self._is_given:
            inserted = self._without_axioms(inserted)
        if self._is_current:
            try:
                self._base.change(delete=deleted, insert=inserted)
                return
            except InconsistentError:
                if self._is_given:
                    raise
        # An inconsistent graph keeps its triples, so that the wrong one can be removed.
        self._base, self._is_current = KnowledgeBase(store=self._base.store), False
        self._base.change(delete=deleted, insert=inserted)

    def _without_axioms(self, quads: list[_Quad]) -> list[_Quad]:
        """Keeps the axioms among some quads, with all that hangs on their blank nodes."""
        known = len(self._axioms)
        by_subject: defaultdict[Node, list[_Quad]] = defaultdict(list)
        for quad in quads:
            if isinstance(quad[0], BNode):
                by_subject[quad[0]].append(quad)
        pending = [it for it in quads if _is_of_an_axiom(it)]
        for node in [it for it in by_subject if (None, None, it) in self._axioms]:
            pending += by_subject.pop(node)
        taken = set()
        while pending:
            taken.add(quad := pending.pop())
            self._axioms.add(quad[:3])
            pending += by_subject.pop(quad[0], []) + by_subject.pop(quad[2], [])
        self._is_current &= len(self._axioms) == known
        return [it for it in quads if it not in taken]

    @property
    def knowledge_base(self) -> KnowledgeBase:
        """What it reads from, with all the changes so far. It can tell `why`, for one."""
        self.commit()
        if not self._is_current:
            for prefix, namespace in self.namespaces():
                self._axioms.bind(prefix, namespace)
            options = {"ontology": self._axioms or None, **self._options}
            if "ontology" in self._options and self._axioms:
                options["imports"] = self._axioms
            self._base, self._is_current = KnowledgeBase(store=self._base.store, **options), True
        return self._base

    def triples(
        self, triple_pattern: _Pattern, context: Graph | None = None
    ) -> Iterator[tuple[_Triple, Iterator[Graph]]]:
        for triple in _matches(self.knowledge_base, triple_pattern, _name(context)):
            yield triple, self._graphs_of(triple, context)

    def _graphs_of(self, triple: _Triple, context: Graph | None) -> Iterator[Graph]:
        named = [context] if context is not None and _name(context) else list(self.contexts(triple))
        yield from named or [Graph(self, DATASET_DEFAULT_GRAPH_ID)]

    def contexts(self, triple: _Pattern | None = None) -> Generator[Graph, None, None]:
        query = "SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }"
        for (name,) in _rows(self.knowledge_base.query(query, _values(triple or (None,) * 3))):
            yield Graph(self, name)

    def __len__(self, context: Graph | None = None) -> int:
        query = f"SELECT (COUNT(*) AS ?n) {_from(_name(context))} {{ ?s ?p ?o }}"
        [(count,)] = _rows(self.knowledge_base.query(query))
        return int(count)

    def add_graph(self, graph: Graph) -> None:
        """A graph is there while it has a triple."""

    def remove_graph(self, graph: Graph) -> None:
        self.remove((None, None, None), graph)

    def query(
        self,
        query: Any,
        initNs: Mapping[str, Any],
        initBindings: Mapping[str, Any],
        queryGraph: str,
        **kwargs: Any,
    ) -> Result:
        if not isinstance(query, str) and hasattr(query, "_original_args"):
            query, own, kwargs["base"] = query._original_args
            initNs = own or initNs
        if not isinstance(query, str) or _is_named(queryGraph):
            # rdflib then evaluates it, a pattern at a time.
            raise NotImplementedError
        base, named = self.knowledge_base, set(re.findall(r"[?$](\w+)", query))
        values = {str(name): it for name, it in initBindings.items() if str(name) in named}
        rows = base.query(_declared(query, initNs, kwargs.get("base")), values)
        result = Result({"select": "SELECT", "ask": "ASK", "triples": "CONSTRUCT"}[rows._form])
        if rows._form == "ask":
            result.askAnswer = bool(rows)
        elif rows._form == "triples":
            result.graph = Graph()
            for row in _rows(rows):
                result.graph.add(row)
        else:
            result.vars = variables = [Variable(name) for name in rows.variables]
            pairs = (zip(variables, row, strict=True) for row in _rows(rows))
            result.bindings = ({name: it for name, it in row if it is not None} for row in pairs)
        return result

    def update(
        self,
        update: Any,
        initNs: Mapping[str, Any],
        initBindings: Mapping[str, Any],
        queryGraph: str,
        **kwargs: Any,
    ) -> None:
        # rdflib's own way goes through `add`, which tells axioms from data.
        if (
            not self._is_given
            or not isinstance(update, str)
            or initBindings
            or _is_named(queryGraph)
        ):
            raise NotImplementedError
        self.knowledge_base.update(_declared(update, initNs, None))

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self._names.bind(prefix, namespace, override)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._names.prefix(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._names.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return self._names.namespaces()


def _is_of_an_axiom(quad: _Quad) -> bool:
    verb = quad[2] if quad[1] == RDF.type else quad[1]
    is_of_owl = isinstance(verb, URIRef) and str(verb).startswith(_SCHEMAS) and verb not in _OF_DATA
    return is_of_owl or verb in _OF_RDFS or isinstance(verb, BNode)


def _is_named(identifier: object) -> bool:
    return isinstance(identifier, URIRef) and identifier != DATASET_DEFAULT_GRAPH_ID


def _name(context: Graph | None) -> URIRef | None:
    return (
        URIRef(context.identifier)
        if context is not None and _is_named(context.identifier)
        else None
    )


def _from(graph: URIRef | None) -> str:
    return f"FROM {graph.n3()}" if graph else ""


def _declared(text: str, namespaces: Mapping[str, Any], base: str | None) -> Text:
    """The declarations go on the first line, so that the others keep their numbers."""
    used = {prefix: URIRef(it) for prefix, it in namespaces.items() if f"{prefix}:" in text}
    start = f"BASE {URIRef(base).n3()} " if base else ""
    return Text(start + "".join(f"PREFIX {it}: {iri.n3()} " for it, iri in used.items()) + text)


def _values(pattern: _Pattern) -> dict[str, Node]:
    return {name: it for name, it in zip("spo", pattern, strict=True) if it is not None}


def _matches(base: KnowledgeBase, pattern: _Pattern, graph: URIRef | None) -> Iterator[_Triple]:
    values = _values(pattern)
    free = " ".join(f"?{name}" for name in "spo" if name not in values)
    query = f"{f'SELECT {free}' if free else 'ASK'} {_from(graph)} {{ ?s ?p ?o }}"
    # Asking for a name that the graph lacks is no mistake here.
    rows = Rows(base._prepare(query, values, reasoning=True), {}, warns=False)
    for row in map(iter, _rows(rows)):
        subject, predicate, value = (next(row) if it is None else it for it in pattern)
        yield subject, predicate, value


def _rows(rows: Rows) -> Iterator[Any]:
    return (tuple(map(_term, row)) for row in rows._raw())


def _term(raw: _Raw | None) -> Node | None:
    if raw is None or isinstance(raw, str):
        return None if raw is None else URIRef(raw)
    if len(raw) == 1:
        return BNode(raw[0])
    text, datatype, language = raw
    return Literal(
        text, language, None if language or datatype == STRING else datatype, normalize=False
    )
