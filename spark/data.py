"""The database, as Parquet. It depends on no plan, so a later batch can read it again."""

from __future__ import annotations

import hashlib
import json
import re
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ntriples import INVALID, TYPE, keyed, normalised
from sql import BUCKETS, Relation, Scan, is_literal, quote
from storage import Storage, literally


@dataclass
class Tally:
    """What the triples of one key have."""

    rows: int
    literals: int
    blank_nodes: int
    # The rows whose two terms differ.
    unequal: int


def bucketed(triples: str) -> str:
    return f"SELECT *, int(crc32(key) % {BUCKETS}) AS bucket FROM ({triples})"


class Data:
    def __init__(self, storage: Storage, assertions: list[list[str]], options: Namespace) -> None:
        self.storage = storage
        # If the data is `converted`, owlplan has read it and written the Parquet.
        files = [
            file for url in options.data if not options.converted for file in storage.files(url)
        ]
        self.files = [url for url, _, _ in files]
        self.prefixes = [
            "_:f_" if options.shared_blank_nodes else f"_:f{n}_" for n in range(len(files))
        ]
        digest = hashlib.sha256(repr([files, self.prefixes]).encode()).hexdigest()[:32]
        path = kept = f"{options.work}/_data-{options.identity or digest}"
        self.is_reused = bool(options.keep) and storage.exists(f"{kept}/_SUCCESS")
        if not self.is_reused:
            path = storage.take(options.data[0]) if options.converted else self.load()
            if options.keep and not storage.exists(kept):
                storage.move(path, kept)
                path = kept
        stored = storage.spark.read.schema("key string, c0 string, c1 string, bucket int")
        self.stored = storage.view(stored.parquet(literally(path)))

        self.tallies = self.count(f"{path}/_tallies.json")
        self.invalid = self.tallies.pop(INVALID, Tally(0, 0, 0, 0)).rows
        self.triples = sum(tally.rows for tally in self.tallies.values())
        self.stored_keys = set(self.tallies)

        rows = [
            (f"1{last}", subject, "")
            if verb == TYPE and last[0] == "<"
            else (f"2{verb}", subject, last)
            for subject, verb, last in assertions
        ]
        self.asserted, self.own_keys = "", {key for key, _, _ in rows}
        if table := storage.table(rows):
            triples = f"SELECT c0 AS key, c1 AS c0, c2 AS c1 FROM ({table.query})"
            self.asserted = storage.view(storage.spark.sql(bucketed(triples)))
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

    def load(self) -> str:
        """Reads the files, and gives the folder of their Parquet."""
        lines, path, host = self.lines(self.files), self.storage.fresh(), "^[^/]*(//[^/]*)?"
        # Spark may spell a file's host in another way, so that counts only where it must.
        if len({re.sub(host, "", file) for file in self.files}) < len(set(self.files)):
            host = "(?<=:)/+"
        prefixes = {re.sub(host, "", file): it for file, it in zip(self.files, self.prefixes)}
        pairs = ", ".join(f"{quote(file)}, {quote(it)}" for file, it in prefixes.items())
        triples = keyed(lines, f"map({pairs})[regexp_replace(file, {quote(host)}, '')]")
        self.storage.spark.sql(bucketed(triples)).write.partitionBy("bucket").parquet(path)
        return path

    def count(self, saved: str) -> dict[str, Tally]:
        """The tally of each key. Converted data comes with them."""
        if self.storage.exists(saved):
            return {key: Tally(**it) for key, it in json.loads(self.storage.read(saved)).items()}
        counts = f"""SELECT key, count(*), count_if({is_literal("c1")}),
            count_if(startswith(c0, '_') OR startswith(c1, '_')), count_if(c0 != c1)
            FROM {self.stored} GROUP BY key"""
        return {key: Tally(*more) for key, *more in self.storage.spark.sql(counts).collect()}

    def select(self, values: list[str], keys: Iterable[str]) -> Relation | None:
        """Some expressions over `key`, `c0` and `c1`, for each triple of these keys."""
        wanted = {key for key in keys if key in self.tallies}
        views = [(self.stored, wanted & self.stored_keys), (self.asserted, wanted & self.own_keys)]
        scans = [Scan(view, (*values,), (*its,)) for view, its in views if its]
        rows = sum(self.tallies[key].rows for key in wanted)
        return Relation.of(scans, rows, repeats=False) if scans else None

    def first_invalid(self, with_line: bool) -> dict[str, Any] | None:
        """One bad line. Spark does not number lines, so that takes a second look at its file."""
        if not self.invalid:
            return None
        sql = self.storage.spark.sql
        bad = f"SELECT c1, c0 FROM {self.stored} WHERE key = {quote(INVALID)} ORDER BY ALL"
        (file, cause), line = sql(bad).head(1)[0], None
        if with_line:
            read = f"""SELECT {normalised("value", "'_:'")} AS t, start,
                monotonically_increasing_id() AS place FROM {self.lines([file])}"""
            marked = f"SELECT if(size(t) = 1, t[0], NULL) AS cause, start, place FROM ({read})"
            first = f"SELECT * FROM ({marked}) WHERE cause IS NOT NULL ORDER BY start, place"
            cause, start, place = sql(first).head(1)[0]
            line = sql(
                f"SELECT 1 FROM ({read}) WHERE (start, place) <= ({start}L, {place}L)"
            ).count()
        return {"file": re.sub("^file:(//)?", "", file), "line": line, "cause": cause}
