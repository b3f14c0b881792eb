"""Stores, which keep RDF data in a folder."""

from __future__ import annotations

import os
from typing import Literal

from . import _native
from ._errors import warn
from ._inputs import Inputs, Path, size, sources
from ._progress import Progress, shown


class Store:
    """RDF data as it was when this was opened. It knows no ontology."""

    folder: str | None
    """Where it is, unless it is temporary."""

    def __init__(self, folder: Path) -> None:
        """Opens the store in a folder, which takes next to no time."""
        self.folder = os.path.abspath(folder)
        self._native = _native.Store.open(self.folder)

    @classmethod
    def _of(cls, native: _native.Store, folder: str | None) -> Store:
        store = cls.__new__(cls)
        store._native, store.folder = native, folder
        return store

    @property
    def triples(self) -> int:
        """How many different triples it has."""
        return self._native.triples()

    def __repr__(self) -> str:
        return f"<owlplan.Store of {self.triples:,} triples>"


def load(
    data: Inputs,
    store: Path | None = None,
    *,
    mode: Literal["create", "append", "delete", "replace"] = "create",
    graph: str | None = None,
    skip_invalid: bool = False,
    shared_blank_nodes: bool = False,
    memory: int | str | None = None,
    progress: Progress = None,
) -> Store:
    """Makes or changes the store in the folder `store`, as `owlplan load` does.

    With no folder the store is temporary. `data` are files, folders, texts or rdflib graphs.
    `progress` switches the line that shows it on or off, or is called with the phase, how much
    of that is done, and how much there is.
    """
    folder = None if store is None else os.path.abspath(store)
    options = {
        "data": sources(data, "data"),
        "folder": folder,
        "mode": mode,
        "graph": graph,
        "skip_invalid": skip_invalid,
        "shared_blank_nodes": shared_blank_nodes,
        "memory": size(memory),
    }
    with shown(progress) as show:
        native = _native.Store.load(options, show)
    warn(native.warnings())
    return Store._of(native, folder)


def compact(store: Path, *, progress: Progress = None) -> Store:
    """Rewrites a store whole and in order, without what has been deleted."""
    folder = os.path.abspath(store)
    with shown(progress) as show:
        return Store._of(_native.Store.compact(folder, show), folder)


def opened(store: Store | Path) -> Store:
    return store if isinstance(store, Store) else Store(store)
