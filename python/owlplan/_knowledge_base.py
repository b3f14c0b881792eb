"""Data under an ontology."""

from __future__ import annotations

import atexit
import inspect
import io
import os
import uuid
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any, Literal, NamedTuple, overload

from . import _native
from ._errors import Error, error_of_file, warn
from ._explanation import Explanation
from ._inputs import Input, Inputs, Path, Text, request, size, source, sources, span, strings
from ._progress import Progress, shown
from ._rows import Rows
from ._store import Store, load, opened
from ._terms import RDF, XSD, raw_of

# So many queries without values are kept as they were prepared.
_KEPT = 256
_USUAL = {
    "rdf": RDF,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "xsd": XSD,
}
_OPEN: weakref.WeakSet[KnowledgeBase] = weakref.WeakSet()


class Updated(NamedTuple):
    """How many triples a change has inserted that were not there, and deleted that were."""

    inserted: int
    deleted: int


class KnowledgeBase:
    """Data under an ontology and rules. Any number of threads may use it at once."""

    prefixes: dict[str, str]
    """Those that need no declaration: the ontology's, the data's and the usual ones."""

    def __init__(
        self,
        ontology: Input | None = None,
        data: Inputs = (),
        *,
        store: Store | Path | None = None,
        rules: Inputs = (),
        shacl_rules: bool = False,
        imports: Inputs = (),
        ignore_imports: str | Iterable[str] = (),
        bags: bool = False,
        separate_graphs: bool = False,
        unique_names: bool = True,
        check_datatypes: bool = False,
        assume_consistent: bool = False,
        effort: Literal["none", "bounds", "solve"] = "solve",
        skip_invalid: bool = False,
        shared_blank_nodes: bool = False,
        memory: int | str | None = None,
        timeout: float | None = None,
        jobs: int | None = None,
        progress: Progress = None,
    ) -> None:
        """Reads the ontology, loads `data` or opens `store`, and checks that they are consistent.

        An input is a path, a text or an rdflib graph. With no ontology the data is a plain graph.
        The options are those of the command. `memory`, such as "600M", and `timeout`, in seconds,
        hold for each query. `jobs` is the number of threads of each call.
        """
        own, options = _described(locals())
        with shown(progress) as show:
            self._base: _native.KnowledgeBase | None = _native.KnowledgeBase(
                own._native, options, show
            )
        self._folder = own.folder
        self._kept: dict[tuple[str, bool], _native.Query] = {}
        self.prefixes = {}
        for prefix, namespace in [*_USUAL.items(), *self._base.prefixes()]:
            self.prefixes.setdefault(prefix, namespace)
        _OPEN.add(self)
        starts_empty = not data and store is None
        warn(it for it in self._base.warnings() if not (starts_empty and it[3] == "the data"))

    @property
    def _open(self) -> _native.KnowledgeBase:
        if self._base is None:
            raise ValueError("the knowledge base is closed")
        return self._base

    @property
    def store(self) -> Store:
        """Its data as it is now, which another knowledge base can take too."""
        return Store._of(self._open.store(), self._folder)

    def query(
        self,
        query: Path | Text,
        bindings: Mapping[str, object] | None = None,
        *,
        reasoning: bool = True,
    ) -> Rows:
        """Answers a SPARQL query. One that differs from an earlier one in constants has its plan.

        `bindings` give variables their values: terms, those of rdflib, or Python's own, where a
        string is a literal. Without `reasoning`, only the stated triples match.
        """
        return Rows(self._prepare(query, bindings or {}, reasoning), self.prefixes)

    def _prepare(
        self, query: Path | Text, bindings: Mapping[str, object], reasoning: bool
    ) -> _native.Query:
        kept = self._kept
        key = (query, reasoning) if isinstance(query, str) and not bindings else None
        if key and (prepared := kept.get(key)):
            return prepared
        values = [(str(name).lstrip("?$"), raw_of(it)) for name, it in bindings.items()]
        given = request(query, "query")
        prepared = self._open.prepare(given, values, reasoning)
        if key and given[1] is not None:
            if len(kept) >= _KEPT:
                kept.clear()
            kept[key] = prepared
        return prepared

    def update(self, update: Path | Text) -> Updated:
        """Carries out a SPARQL update, wholly or not at all. In a store's folder it lasts."""
        return self._write(lambda base: base.update(request(update, "update")))

    def change(
        self, *, delete: Iterable[Sequence[object]] = (), insert: Iterable[Sequence[object]] = ()
    ) -> Updated:
        """As `update`, with triples of terms or values. A fourth term names the graph."""
        return self._write(lambda base: base.change([*map(_quad, delete)], [*map(_quad, insert)]))

    def _write(self, write: Callable[[_native.KnowledgeBase], _native._Counts]) -> Updated:
        try:
            inserted, deleted, warnings = write(self._open)
        finally:
            # A query that was being prepared meanwhile goes into the old one.
            self._kept = {}
        warn(warnings)
        return Updated(inserted, deleted)

    def refresh(self) -> None:
        """Takes in what others have written to its store's folder, and checks that."""
        if self._folder is not None:
            self._base = self._open.reopen(_native.Store.open(self._folder))
            self._kept = {}

    def why(self, fact: str) -> Explanation:
        """Proves one or more triple patterns, such as `:p1 :plays [ a :Violin ]`."""
        return Explanation(self._open.why(fact))

    @overload
    def export(self, *, format: str | None = None, inferred: bool = False) -> str: ...
    @overload
    def export(
        self, out: Path | IO[bytes], *, format: str | None = None, inferred: bool = False
    ) -> None: ...
    def export(
        self,
        out: Path | IO[bytes] | None = None,
        *,
        format: str | None = None,
        inferred: bool = False,
    ) -> str | None:
        """Writes the stated triples and all that follows, or with `inferred` only the latter.

        `format` is nq, trig, jsonld, nt, ttl or rdf. By default it is the extension of `out`, or
        else nq. With no `out`, the text is returned. A file appears whole or not at all.
        """
        if out is None:
            self.export(text := io.BytesIO(), format=format, inferred=inferred)
            return text.getvalue().decode()
        if not isinstance(out, str | os.PathLike):
            warn(self._open.export(format or "nq", inferred, out.write))
            return None
        partial = f"{os.fspath(out)}.{uuid.uuid4().hex}.partial"
        try:
            with open(partial, "xb") as file:
                self.export(
                    file, format=format or os.path.splitext(out)[1][1:].lower(), inferred=inferred
                )
            os.replace(partial, out)
        except OSError as error:
            if isinstance(error, Error):
                raise
            raise error_of_file(os.fspath(out), error) from error
        finally:
            with suppress(OSError):
                os.remove(partial)
        return None

    def close(self) -> None:
        """Gives back its memory and its temporary files, as soon as no rows need them."""
        self._base, self._kept = None, {}

    def __enter__(self) -> KnowledgeBase:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "that is closed" if self._base is None else f"of {self.store.triples:,} triples"
        return f"<owlplan.KnowledgeBase {state}>"


def why_inconsistent(ontology: Input, data: Inputs = (), **options: Any) -> Explanation:
    """Proves the first few violations. It takes the arguments of a `KnowledgeBase`."""
    given = inspect.signature(KnowledgeBase).bind(ontology, data, **options)
    given.apply_defaults()
    store, described = _described(given.arguments)
    with shown(given.arguments["progress"]) as show:
        return Explanation(_native.why_inconsistent(store._native, described, show))


def _described(given: Mapping[str, Any]) -> tuple[Store, dict[str, object]]:
    """The store of a knowledge base with these arguments, and its options for the library."""
    if (given["jobs"] or 0) < 0:
        raise ValueError(f"{given['jobs']} is not a number of jobs")
    if given["store"] is None:
        reading = ["skip_invalid", "shared_blank_nodes", "memory", "progress"]
        store = load(given["data"], **{name: given[name] for name in reading})
    elif sources(given["data"], "data"):
        raise ValueError("give data or a store, and not both; owlplan.load adds data to a store")
    else:
        store = opened(given["store"])
    return store, {
        **given,
        "ontology": None if given["ontology"] is None else source(given["ontology"], "ontology"),
        "imports": sources(given["imports"], "import"),
        "ignore_imports": strings(given["ignore_imports"]),
        "rules": sources(given["rules"], "rules"),
        "memory": size(given["memory"]),
        "timeout": span(given["timeout"]),
        "jobs": given["jobs"] or 0,
    }


def _quad(terms: Sequence[object]) -> _native._Quad:
    if len(terms) not in (3, 4):
        raise ValueError(f"{terms!r} is no triple, and no triple with a graph")
    subject, predicate, value, graph = terms if len(terms) == 4 else (*terms, None)
    return (
        raw_of(subject),
        raw_of(predicate),
        raw_of(value),
        None if graph is None else raw_of(graph),
    )


@atexit.register
def _close_all() -> None:
    for base in list(_OPEN):
        base.close()
