"""The terms that name one individual. The least of them, its representative, stands for all."""

from __future__ import annotations

from sql import Relation, among, as_columns, columns, is_literal, union
from storage import Storage


class Aliases:
    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        # Each representative with each other name.
        self.pairs: Relation | None = None

    def represented(self, relation: Relation, arity: int) -> Relation:
        if not self.pairs:
            return relation
        names = columns(arity)
        joins = "".join(f" LEFT JOIN ({self.pairs.query}) a{c} ON t.{c} = a{c}.c1" for c in names)
        values = as_columns([f"coalesce(a{c}.c0, t.{c})" for c in names])
        return Relation(f"SELECT {values} FROM ({relation.query}) t{joins}", relation.rows, True)

    def expanded(self, query: str, arity: int) -> str:
        """Each row under all the names of its individuals."""
        if not self.pairs or not arity:
            return query
        names = f"({self.pairs.query}) UNION ALL SELECT DISTINCT c0, c0 FROM ({self.pairs.query})"
        joins = "".join(f" LEFT JOIN ({names}) a{c} ON t.{c} = a{c}.c0" for c in columns(arity))
        values = as_columns([f"coalesce(a{c}.c1, t.{c})" for c in columns(arity)])
        return f"SELECT {values} FROM ({query}) t{joins}"

    def representatives(self, terms: set[str]) -> dict[str, str]:
        if not self.pairs or not terms:
            return {}
        query = f"SELECT c1, c0 FROM ({self.pairs.query}) WHERE {among('c1', terms)}"
        return {name: own for name, own in self.storage.spark.sql(query).collect()}

    def merge(self, edges: Relation) -> bool:
        """Merges the first two terms of each row, and tells whether any were apart. Two IRIs merge
        only if the third is `true`. Each set hooks on to its least neighbour, in rounds."""
        has_merged = False
        while True:
            # An IRI sorts before a blank node.
            ends = f"""SELECT least(c0, c1) AS low, greatest(c0, c1) AS high, c2
                FROM ({self.represented(edges, 3).query}) WHERE c0 != c1"""
            hooks = self.storage.checkpoint(
                f"""SELECT min(low) AS c0, high AS c1 FROM ({ends}) WHERE NOT {is_literal("low")}
                AND (c2 = 'true' OR startswith(high, '_')) GROUP BY high""",
                2,
            )
            if not hooks:
                return has_merged
            self.pairs, has_merged = self.flattened(union([self.pairs, hooks]) or hooks), True

    def flattened(self, forest: Relation) -> Relation:
        """Makes each term point at its root, doubling the distance in each round."""
        while True:
            jumped = f"({forest.query}) t LEFT JOIN ({forest.query}) up ON t.c0 = up.c1"
            if self.storage.spark.sql(f"SELECT 1 FROM {jumped} WHERE up.c0 IS NOT NULL").isEmpty():
                return Relation(forest.query, forest.rows)
            query = f"SELECT coalesce(up.c0, t.c0) AS c0, t.c1 FROM {jumped}"
            forest = self.storage.checkpoint(query, 2) or forest
