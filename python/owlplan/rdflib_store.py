"""An rdflib store that reasons: `Graph(store="owlplan")`.

The axioms among the triples that are added become its ontology, and the others its data. All that
is read has what follows too, and a SPARQL query is answered by owlplan as a whole.
"""

from __future__ import annotations

import re
import threading
import traceback
from collections.abc import Generator, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import Memory
from rdflib.query import Result
from rdflib.store import VALID_STORE, Store
from rdflib.term import Node

from ._axioms import Axioms, Quad
from ._errors import InconsistentError, InputError
from ._inputs import Text
from ._knowledge_base import KnowledgeBase
from ._rows import Rows
from ._store import load
from ._terms import STRING

if TYPE_CHECKING:
    from ._native import _Raw

_Triple: TypeAlias = tuple[Node, Node, Node]
_Pattern: TypeAlias = tuple[Any, Any, Any]
# How owlplan labels the blank nodes of an ontology.
_OF_AN_AXIOM = re.compile(r"o\d+_s?\d+$")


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
        self._axioms, self._names = Axioms(), Memory()
        self._lock = threading.RLock()
        self._deleted: list[Quad] = []
        self._inserted: list[Quad] = []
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
        with self._lock:
            self._inserted.append((*triple, _name(context)))

    def remove(self, triple: _Pattern, context: Graph | None = None) -> None:
        """Removes what is stated."""
        if any(isinstance(it, BNode) and _OF_AN_AXIOM.match(it) for it in triple):
            raise ValueError("a blank node of an axiom is labelled anew; put None in its place")
        with self._lock:
            if self._inserted:
                self.commit()
            self._is_current &= not self._axioms.remove(triple, _name(context))
            found = (
                _matches(KnowledgeBase(store=self._base.store), triple, context)
                if None in triple or _is_default(context)
                else [triple]
            )
            self._deleted.extend((s, p, o, _name(context)) for s, p, o in found)

    def commit(self) -> None:
        """Makes the changes that have been gathered. Reading does that too."""
        with self._lock:
            deleted, inserted = self._deleted, self._inserted
            self._deleted, self._inserted = [], []
            if inserted and not self._is_given:
                known = len(self._axioms.graph)
                inserted = self._axioms.take_from(inserted)
                self._is_current &= len(self._axioms.graph) == known
            if faults := self._change(deleted, inserted):
                count = f"left out for such faults: {len(faults)}; the other changes were made"
                faults[0].args = (f"{faults[0]}\n  {count}",)
                raise faults[0]

    def _change(self, deleted: list[Quad], inserted: list[Quad]) -> list[InputError]:
        """Gives the faults of the quads that are malformed, which it finds by halving."""
        try:
            if deleted or inserted:
                self._base.change(delete=deleted, insert=inserted)
            return []
        except InputError as error:
            half = (len(deleted) + len(inserted)) // 2
            if not half:
                return [error]
            others = max(0, half - len(deleted))
            first = self._change(deleted[:half], inserted[:others])
            return first + self._change(deleted[half:], inserted[others:])
        except InconsistentError:
            if self._is_given:
                raise
        # An inconsistent graph keeps its triples, so that the wrong one can be removed.
        self._base, self._is_current = KnowledgeBase(store=self._base.store), False
        return self._change(deleted, inserted)

    @property
    def knowledge_base(self) -> KnowledgeBase:
        """What it reads from, with all the changes so far. It can tell `why`, for one."""
        with self._lock:
            self.commit()
            if not self._is_current:
                for prefix, namespace in self.namespaces():
                    self._axioms.graph.bind(prefix, namespace)
                key = "imports" if "ontology" in self._options else "ontology"
                options = {key: self._axioms.graph, **self._options}
                self._base = KnowledgeBase(store=self._base.store, **options)
                self._is_current = True
            return self._base

    def triples(
        self, triple_pattern: _Pattern, context: Graph | None = None
    ) -> Iterator[tuple[_Triple, Iterator[Graph]]]:
        for triple in _matches(self.knowledge_base, triple_pattern, context):
            yield triple, self._graphs_of(triple, context)

    def _graphs_of(self, triple: _Triple, context: Graph | None) -> Iterator[Graph]:
        named = [context] if context is not None and _name(context) else list(self.contexts(triple))
        yield from named or [Graph(self, DATASET_DEFAULT_GRAPH_ID)]

    def contexts(self, triple: _Pattern | None = None) -> Generator[Graph, None, None]:
        query = "SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }"
        for (name,) in _rows(self.knowledge_base.query(query, _values(triple or (None,) * 3))):
            yield Graph(self, name)

    def __len__(self, context: Graph | None = None) -> int:
        query = f"SELECT (COUNT(*) AS ?n) {_within(context)}"
        [(count,)] = _rows(self.knowledge_base.query(query))
        return int(count)

    def add_graph(self, graph: Graph) -> None:
        """A graph is there while it has a triple."""

    def remove_graph(self, graph: Graph) -> None:
        # The parsers of N-Quads and HexTuples remove the default graph of a dataset of their own.
        callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
        if _name(graph) or not any(it.startswith("rdflib.plugins.parsers") for it in callers):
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
        values = {str(name).lstrip("?$"): it for name, it in initBindings.items()}
        values = {name: it for name, it in values.items() if name in named}
        rows = base.query(
            _declared(query, {**dict(self.namespaces()), **initNs}, kwargs.get("base")), values
        )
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


def _is_named(identifier: object) -> bool:
    return isinstance(identifier, URIRef) and identifier != DATASET_DEFAULT_GRAPH_ID


def _name(context: Graph | None) -> URIRef | None:
    return (
        URIRef(context.identifier)
        if context is not None and _is_named(context.identifier)
        else None
    )


def _is_default(context: Graph | None) -> bool:
    return context is not None and context.identifier == DATASET_DEFAULT_GRAPH_ID


def _within(context: Graph | None) -> str:
    """The end of a query for the triples of a graph."""
    if _is_default(context):
        return "{ ?s ?p ?o FILTER NOT EXISTS { GRAPH ?g { ?s ?p ?o } } }"
    name = _name(context)
    return f"FROM {name.n3()} {{ ?s ?p ?o }}" if name else "{ ?s ?p ?o }"


def _declared(text: str, namespaces: Mapping[str, Any], base: str | None) -> Text:
    """The declarations go on the first line, so that the others keep their numbers."""
    used = {prefix: URIRef(it) for prefix, it in namespaces.items() if f"{prefix}:" in text}
    start = f"BASE {URIRef(base).n3()} " if base else ""
    return Text(start + "".join(f"PREFIX {it}: {iri.n3()} " for it, iri in used.items()) + text)


def _values(pattern: _Pattern) -> dict[str, Node]:
    return {name: it for name, it in zip("spo", pattern, strict=True) if it is not None}


def _matches(base: KnowledgeBase, pattern: _Pattern, context: Graph | None) -> Iterator[_Triple]:
    values = _values(pattern)
    free = " ".join(f"?{name}" for name in "spo" if name not in values)
    query = f"{f'SELECT {free}' if free else 'ASK'} {_within(context)}"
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
