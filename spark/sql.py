"""Pieces of Spark SQL. A relation is a query, and a term reaches one only through `quote`."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

# A relation is broadcast if it is known to have at most this many rows.
BROADCAST_ROWS = 100_000
# The keys are spread over this many folders, and a reader opens only those of its own.
BUCKETS = 24


@dataclass(frozen=True)
class Scan:
    """Some columns of the stored triples with some keys."""

    view: str
    columns: tuple[str, ...]
    keys: tuple[str, ...]

    def query(self) -> str:
        buckets = sorted({str(zlib.crc32(key.encode()) % BUCKETS) for key in self.keys})
        where = f"bucket IN ({', '.join(buckets)}) AND {among('key', self.keys)}"
        return f"SELECT {as_columns(list(self.columns))} FROM {self.view} WHERE {where}"


@dataclass(frozen=True)
class Relation:
    """Tuples in the columns c0, c1 and so on. With arity 0 there is an empty c0."""

    query: str
    # At most so many, if that is known.
    rows: int | None = None
    # Whether a tuple may be there several times, and should be there once before a join.
    repeats: bool = False
    # The same as a union of scans and other queries, if it is one.
    branches: tuple[Scan | str, ...] = ()

    @staticmethod
    def of(branches: Iterable[Scan | str], rows: int | None, repeats: bool) -> Relation:
        """A hierarchy of classes is a long union, and each branch would be a task of its own. So
        the scans of the same columns become one."""
        keys: dict[tuple[str, tuple[str, ...]], set[str]] = {}
        others: dict[str, None] = {}
        for branch in branches:
            if isinstance(branch, Scan):
                keys.setdefault((branch.view, branch.columns), set()).update(branch.keys)
            else:
                others[branch] = None
        scans = [Scan(*read, tuple(sorted(its))) for read, its in sorted(keys.items())]
        query = union_all([*(scan.query() for scan in scans), *others])
        return Relation(query, rows, repeats, (*scans, *others))

    def projected(self, positions: list[int]) -> Relation:
        def project(branch: Scan | str) -> Scan | str:
            if isinstance(branch, Scan):
                return Scan(branch.view, tuple(branch.columns[at] for at in positions), branch.keys)
            return f"SELECT {as_columns([f'c{at}' for at in positions])} FROM ({branch})"

        return Relation.of(map(project, self.branches or [self.query]), self.rows, repeats=True)

    def is_scan(self) -> bool:
        return all(isinstance(branch, Scan) for branch in self.branches or [self.query])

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
    branches = [branch for part in parts for branch in part.branches or [part.query]]
    return Relation.of(branches, rows, repeats=True)
