"""Pieces of Spark SQL. A relation is a query, and a term reaches one only through `quote`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

# A relation is broadcast if it is known to have at most this many rows.
BROADCAST_ROWS = 100_000


@dataclass(frozen=True)
class Relation:
    """Tuples in the columns c0, c1 and so on. With arity 0 there is an empty c0."""

    query: str
    # At most so many, if that is known.
    rows: int | None = None
    # Whether a tuple may be there several times, and should be there once before a join.
    repeats: bool = False

    def is_small(self) -> bool:
        return self.rows is not None and self.rows <= BROADCAST_ROWS


def quote(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def among(column: str, texts: Iterable[str]) -> str:
    listed = ", ".join(map(quote, sorted(texts)))
    return f"{column} IN ({listed})" if listed else "false"


def is_literal(column: str) -> str:
    return f"startswith({column}, '\"')"


def columns(arity: int) -> list[str]:
    return [f"c{n}" for n in range(max(arity, 1))]


def as_columns(values: list[str]) -> str:
    return ", ".join(f"{value} AS c{n}" for n, value in enumerate(values or ["''"]))


def union_all(queries: list[str]) -> str:
    """Balanced, so that the union of many rules is not deep."""
    half = len(queries) // 2
    if not half:
        return queries[0]
    return f"({union_all(queries[:half])}) UNION ALL ({union_all(queries[half:])})"


def union(relations: Iterable[Relation | None]) -> Relation | None:
    """None stands for a relation with no tuple."""
    parts = [relation for relation in relations if relation]
    if len(parts) < 2:
        return parts[0] if parts else None
    sizes = [part.rows for part in parts if part.rows is not None]
    rows = sum(sizes) if len(sizes) == len(parts) else None
    return Relation(union_all([part.query for part in parts]), rows, repeats=True)
