"""The database, as Parquet. It depends on no plan, so a later batch can read it again."""

from __future__ import annotations

import hashlib
import re
import zlib
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ntriples import INVALID, TYPE, keyed, normalised
from sql import Relation, among, is_literal, quote, union
from storage import Storage, literally

# The keys are spread over this many folders, and a reader opens only those of its own.
BUCKETS = 24


@dataclass
class Tally:
    """What the triples of one key have."""

    rows: int
    literals: int
    blank_nodes: int
    # The rows whose two terms differ.
    unequal: int


class Data:
    def __init__(self, storage: Storage, assertions: list[list[str]], options: Namespace) -> None:
        self.storage = storage
        files = [file for url in options.data for file in storage.files(url)]
        self.files = [url for url, _, _ in files]
        self.prefixes = [
            "_:f_" if options.shared_blank_nodes else f"_:f{n}_" for n in range(len(files))
        ]
        digest = hashlib.sha256(repr([files, self.prefixes]).encode()).hexdigest()[:32]
        kept = f"{options.work}/_data-{options.identity or digest}"
        self.is_reused = bool(options.keep) and storage.exists(f"{kept}/_SUCCESS")
        path = kept if self.is_reused else self.load(options.split, kept if options.keep else None)
        stored = storage.spark.read.schema("key string, c0 string, c1 string, bucket int")
        self.stored = storage.view(stored.parquet(literally(path)))

        counts = f"""SELECT key, count(*), count_if({is_literal("c1")}),
            count_if(startswith(c0, '_') OR startswith(c1, '_')), count_if(c0 != c1)
            FROM {self.stored} GROUP BY key"""
        self.tallies = {key: Tally(*more) for key, *more in storage.spark.sql(counts).collect()}
        self.invalid = self.tallies.pop(INVALID, Tally(0, 0, 0, 0)).rows
        self.triples = sum(tally.rows for tally in self.tallies.values())
        self.stored_keys = set(self.tallies)

        rows = [
            (f"1{last}", subject, "")
            if verb == TYPE and last[0] == "<"
            else (f"2{verb}", subject, last)
            for subject, verb, last in assertions
        ]
        self.asserted, self.asserted_keys = storage.table(rows), {key for key, _, _ in rows}
        for key, c0, c1 in rows:
            tally = self.tallies.setdefault(key, Tally(0, 0, 0, 0))
            tally.rows += 1
            tally.literals += c1.startswith('"')
            tally.blank_nodes += "_" in (c0[:1], c1[:1])
            tally.unequal += c0 != c1

    def lines(self, files: list[str]) -> str:
        """A view of the lines of some files, each with its file and its place there."""
        lines = self.storage.spark.read.text([literally(file) for file in files])
        path = "url_decode(replace(_metadata.file_path, '+', '%2B')) AS file"
        return self.storage.view(
            lines.selectExpr("value", path, "_metadata.file_block_start AS start")
        )

    def load(self, is_split: bool, kept: str | None) -> str:
        """If the data `is_split`, owlplan has written its lines as a key and two terms."""
        lines, path = self.lines(self.files), self.storage.fresh()
        if is_split:
            triples = f"""SELECT t[0] AS key, t[1] AS c0, t[2] AS c1
                FROM (SELECT explode(array(split(value, '\\t'))) AS t FROM {lines})"""
        else:
            host = "^[^/]*(//[^/]*)?"
            prefixes = {re.sub(host, "", file): it for file, it in zip(self.files, self.prefixes)}
            pairs = ", ".join(f"{quote(file)}, {quote(it)}" for file, it in prefixes.items())
            triples = keyed(lines, f"map({pairs})[regexp_replace(file, {quote(host)}, '')]")
        bucketed = f"SELECT *, int(crc32(key) % {BUCKETS}) AS bucket FROM ({triples})"
        self.storage.spark.sql(bucketed).write.partitionBy("bucket").parquet(path)
        if kept is None or self.storage.exists(kept):
            return path
        self.storage.move(path, kept)
        return kept

    def select(self, values: str, keys: Iterable[str]) -> Relation | None:
        """Some expressions over `key`, `c0` and `c1`, for each triple of these keys."""
        wanted = {key for key in keys if key in self.tallies}
        stored, asserted = wanted & self.stored_keys, wanted & self.asserted_keys
        parts = []
        if stored:
            buckets = ", ".join(sorted({str(zlib.crc32(key.encode()) % BUCKETS) for key in stored}))
            where = f"bucket IN ({buckets}) AND {among('key', stored)}"
            parts.append(Relation(f"SELECT {values} FROM {self.stored} WHERE {where}"))
        if asserted and self.asserted:
            triples = f"({self.asserted.query}) AS t(key, c0, c1)"
            parts.append(Relation(f"SELECT {values} FROM {triples} WHERE {among('key', asserted)}"))
        both = union(parts)
        return both and Relation(both.query, sum(self.tallies[key].rows for key in wanted))

    def first_invalid(self, with_line: bool) -> dict[str, Any] | None:
        """One bad line. Spark does not number lines, so that takes a second look at its file."""
        if not self.invalid:
            return None
        sql = self.storage.spark.sql
        bad = f"SELECT c1, c0 FROM {self.stored} WHERE key = {quote(INVALID)} ORDER BY ALL"
        (file, cause), line = sql(bad).head(1)[0], None
        if with_line:
            read = f"""SELECT {normalised("value", "''")} AS t, start,
                monotonically_increasing_id() AS place FROM {self.lines([file])}"""
            marked = f"SELECT if(size(t) = 1, t[0], NULL) AS cause, start, place FROM ({read})"
            first = f"SELECT * FROM ({marked}) WHERE cause IS NOT NULL ORDER BY start, place"
            cause, start, place = sql(first).head(1)[0]
            line = sql(
                f"SELECT 1 FROM ({read}) WHERE (start, place) <= ({start}L, {place}L)"
            ).count()
        return {"file": re.sub("^file:(//)?", "", file), "line": line, "cause": cause}
