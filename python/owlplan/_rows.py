"""The answers of a query."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any, overload

from ._errors import warn
from ._terms import IRI, XSD, Literal, Term, term_of

if TYPE_CHECKING:
    import pandas

    from . import _native

_AT_A_TIME = 1024
_SHOWN = 20
_LOCAL_NAME = re.compile(r"[\w-]*")
_BARE = {XSD + name for name in ["integer", "decimal", "double", "boolean"]}


class Row:
    """One answer. `row[0]`, `row["x"]` and `row.x` give a term, or None where there is none."""

    __slots__ = ("_places", "_terms")

    def __init__(self, terms: tuple[Term | None, ...], places: Mapping[str, int]) -> None:
        self._terms, self._places = terms, places

    @overload
    def __getitem__(self, key: int | str) -> Term | None: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Term | None, ...]: ...
    def __getitem__(self, key: int | str | slice) -> Term | tuple[Term | None, ...] | None:
        return self._terms[self._places[key.lstrip("?")] if isinstance(key, str) else key]

    def __getattr__(self, name: str) -> Term | None:
        if name in self.__slots__ or name not in self._places:
            raise AttributeError(f"the query does not select ?{name}")
        return self[name]

    def __iter__(self) -> Iterator[Term | None]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Row | tuple) and self._terms == tuple(other)

    def __hash__(self) -> int:
        return hash(self._terms)

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={self[name]!r}' for name in self._places)})"

    def to_python(self) -> dict[str, Any]:
        """The value of each variable."""
        return {name: it and it.to_python() for name, it in zip(self._places, self, strict=True)}


class Rows:
    """The rows of a query, which are decoded as they are taken. Those of a graph are its triples.

    They are true if there is one, so that is the answer to `ASK`. They stay as they are whatever
    is updated later, and each further pass over many rows evaluates the query again.
    """

    variables: list[str]
    """Without `?`, in the order of a row's terms."""
    is_complete: bool
    """Whether no certain answer is missing. None is ever wrong."""
    undecided: int | None
    """If they are not complete, how many further rows may be certain, where that is known."""

    def __init__(
        self, query: _native.Query, prefixes: Mapping[str, str], warns: bool = True
    ) -> None:
        self.variables, self._form, self.is_complete, self.undecided, warnings = query.facts()
        self._query, self._prefixes = query, prefixes
        self._first, others = query.evaluate()
        # The first pass takes what is left of this evaluation.
        self._unread = None if others is None else [others]
        if warns or not self.is_complete:
            warn(warnings)

    def _start(self) -> tuple[list[_native._Row], _native.Rows | None]:
        if self._unread is None:
            return self._first, None
        try:
            return self._first, self._unread.pop()
        except IndexError:
            return self._query.evaluate()

    def _raw(self) -> Iterator[_native._Row]:
        rows, others = self._start()
        while rows:
            yield from rows
            rows = others.fetch(_AT_A_TIME) if others else []

    def __iter__(self) -> Iterator[Row]:
        places = {name: at for at, name in enumerate(self.variables)}
        return (Row(tuple(map(term_of, row)), places) for row in self._raw())

    def __bool__(self) -> bool:
        return bool(self._first)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Arrow's C stream, which pyarrow, Polars and DuckDB take."""
        return self._query.arrow(*self._start())

    def to_pandas(self) -> pandas.DataFrame:
        """A frame with a column for each variable. It needs pandas and pyarrow."""
        import pandas
        import pyarrow

        types: dict[object, Any] = {
            pyarrow.large_string(): pandas.StringDtype("pyarrow"),
            pyarrow.int64(): pandas.Int64Dtype(),
            pyarrow.bool_(): pandas.BooleanDtype(),
        }
        table = pyarrow.RecordBatchReader.from_stream(self).read_all()
        frame: pandas.DataFrame = table.to_pandas(types_mapper=types.get, date_as_object=False)
        return frame

    def _short(self, term: Term | None) -> str:
        if isinstance(term, IRI):
            for prefix, namespace in self._prefixes.items():
                local = term.value[len(namespace) :]
                if term.value.startswith(namespace) and _LOCAL_NAME.fullmatch(local):
                    return f"{prefix}:{local}"
        elif isinstance(term, Literal) and term.datatype != XSD + "string" and not term.language:
            typed = f"{Literal(term.value).n3()}^^{self._short(IRI(term.datatype))}"
            return term.value if term.datatype in _BARE else typed
        return term.n3() if term else ""

    def _shown(self) -> tuple[list[list[str]], str]:
        """The lines of a table, and what stands below it."""
        doubt = "" if self.is_complete else "; answers may be missing"
        if self._form == "ask":
            return [], f"{bool(self)}{doubt}"
        lines = [[self._short(term_of(it)) for it in row] for row in islice(self._first, _SHOWN)]
        count = f"{len(lines)} row{'' if len(lines) == 1 else 's'}"
        more = "The first " if len(self._first) > _SHOWN else ""
        return [[f"?{name}" for name in self.variables], *lines], more + count + doubt

    def __repr__(self) -> str:
        lines, note = self._shown()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join([*("  ".join(map(str.ljust, it, widths)).rstrip() for it in lines), note])

    def _repr_html_(self) -> str:
        lines, note = self._shown()
        table = ""
        for number, line in enumerate(lines):
            tag = "td" if number else "th"
            # Inside <code>, a notebook takes no dollar sign for mathematics.
            cells = (
                f'<{tag} style="text-align: left"><code>{escape(it)}</code></{tag}>' for it in line
            )
            table += f"<tr>{''.join(cells)}</tr>"
        return f"<table>{table}</table><p>{note}</p>"
