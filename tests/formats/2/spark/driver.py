"""Evaluates owlplan's plans on Apache Spark.

    spark-submit driver.py --data DATA.nt[.gz]... --out FOLDER

The plans are in job.json, beside this file or sent with `--files`. Each query's answers go to
FOLDER/<query>/part-*, as lines of tab-separated terms. The exit status is 1 if the data or a query
failed, and 3 if the knowledge base is inconsistent.
"""

from __future__ import annotations

from typing import Any, TypedDict, Union

FORMAT_VERSION = 2

# A variable is its number in the rule, and a constant is its text in N-Triples syntax.
Term = Union[int, str]


class Atom(TypedDict):
    predicate: str
    terms: list[Term]


class Rule(TypedDict):
    head: Atom
    body: list[Atom]
    negated: list[Atom]
    comparisons: list[tuple[Term, str, Term]]
    # How many of the first atoms hang on a constant, and are expected to have few matches.
    anchored: int


class Component(TypedDict):
    recursive: bool
    rules: list[Rule]


class Program(TypedDict):
    name: str
    # query, check, closure or ranges.
    role: str
    arity: int
    variables: list[str]
    # The relation of each stored predicate, which is `name/arity`.
    inputs: dict[str, str]
    components: list[Component]
    # ignored, in_facts, represented or expanded.
    aliases: str
    needs: dict[str, Any]
    # The steps that follow it here, by their numbers, and those whose rows are wanted.
    steps: dict[str, dict[str, Any]]
    parts: list[int]
    # With such parts, how many columns a row has, or 0 if the one part is the result.
    width: int


class Job(TypedDict):
    format_version: int
    assertions: list[list[str]]
    programs: list[Program]
    # For each key of the ontology, how many of its arguments rules find to be individuals.
    covered: dict[str, int]
    # Regular expressions for the keys that speak of a schema, and for those that state an axiom.
    schema: str
    axioms: str
    # None for the plans of an owlplan that took no notice of owl:sameAs.
    reasoning: dict[str, Any] | None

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

import itertools
import re
import tempfile
import uuid
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession


# Up to this many rows from the driver go into a query, and more into a file.
INLINE_ROWS = 200
# The rows of up to this many Parquet files are counted from their footers, and of more by a job.
FEW_FILES = 16


class TooLarge(Exception):
    """Rows that are wanted on the driver do not fit there."""


class Storage:
    def __init__(self, spark: SparkSession, work: str, fetch_limit: int) -> None:
        self.spark = spark
        self.work = f"{work}/_work-{uuid.uuid4().hex}"
        self.fetch_limit = fetch_limit
        self.numbers = itertools.count()
        context: Any = spark.sparkContext
        apache = context._jvm.org.apache
        self.path_of = apache.hadoop.fs.Path
        self.footer_of = apache.parquet.hadoop.ParquetFileReader.readFooter
        self.configuration = context._jsc.hadoopConfiguration()

    def hadoop(self, url: str) -> tuple[Any, Any]:
        """The file system of a URL, and its path there."""
        path = self.path_of(url)
        return path.getFileSystem(self.configuration), path

    def exists(self, url: str) -> bool:
        system, path = self.hadoop(url)
        return bool(system.exists(path))

    def files(self, url: str) -> list[tuple[str, int, int]]:
        """The URL, size and time of each file that a file, a folder or a pattern names."""
        system, path = self.hadoop(url)
        if system.exists(path) and (status := system.getFileStatus(path)).isFile():
            return [(status.getPath().toString(), status.getLen(), status.getModificationTime())]
        found = system.listStatus(path) if system.exists(path) else system.globStatus(path)
        if not found:
            raise FileNotFoundError(f"{url}: no such file")
        paths = [status.getPath() for status in found]
        visible = sorted(path.toString() for path in paths if path.getName()[0] not in "._")
        return [file for child in visible for file in self.files(child)]

    def read(self, url: str) -> str:
        system, path = self.hadoop(url)
        with closing(system.open(path)) as stream:
            return bytes(stream.readAllBytes()).decode()

    def take(self, local: str) -> str:
        """Moves a folder of this machine to where the executors can read it."""
        url = self.fresh()
        (system, path), (own, source) = self.hadoop(url), self.hadoop(local)
        system.mkdirs(path.getParent())
        if not (system.equals(own) and system.rename(source, path)):
            system.moveFromLocalFile(source, path)
        return url

    def fresh(self) -> str:
        return f"{self.work}/{next(self.numbers)}"

    def view(self, frame: DataFrame) -> str:
        name = f"view_{next(self.numbers)}"
        frame.createTempView(name)
        return name

    def checkpoint(self, query: str, arity: int) -> Relation | None:
        """Stores the rows of a query."""
        path, schema = self.fresh(), ", ".join(f"{column} string" for column in columns(arity))
        self.spark.sql(query).write.parquet(path)
        stored = self.spark.read.schema(schema).parquet(literally(path))
        rows = self.count_rows(path, stored)
        return Relation(f"SELECT * FROM {self.view(stored)}", rows) if rows else None

    def count_rows(self, url: str, stored: DataFrame) -> int:
        system, path = self.hadoop(url)
        found = system.listStatus(path)
        if len(found) > FEW_FILES:
            return stored.count()
        paths = [status.getPath() for status in found]
        parts = [path for path in paths if path.getName().startswith("part-")]
        footers = [self.footer_of(self.configuration, part) for part in parts]
        return sum(block.getRowCount() for footer in footers for block in footer.getBlocks())

    def table(self, rows: Sequence[Sequence[str]]) -> Relation | None:
        """The relation of some rows that the driver has."""
        if not rows:
            return None
        names = columns(len(rows[0]))
        if len(rows) <= INLINE_ROWS:
            values = ", ".join(f"({', '.join(map(quote, row or ['']))})" for row in rows)
            return Relation(f"SELECT * FROM VALUES {values} AS t({', '.join(names)})", len(rows))
        url = self.fresh()
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="\n") as file:
            file.writelines("\t".join(row) + "\n" for row in rows)
            file.flush()
            system, path = self.hadoop(url)
            system.copyFromLocalFile(self.hadoop(f"file:{file.name}")[1], path)
        lines = self.view(self.spark.read.text(literally(url)))
        fields = ", ".join(f"split_part(value, '\\t', {n + 1}) AS {c}" for n, c in enumerate(names))
        return Relation(f"SELECT {fields} FROM {lines}", len(rows))

    def write_lines(self, query: str) -> str:
        """Writes each row as a line of tab-separated terms, to a new folder."""
        path = self.fresh()
        self.spark.sql(f"SELECT concat_ws('\\t', *) FROM ({query})").write.text(path)
        return path

    def count_lines(self, url: str) -> int:
        return self.spark.read.text(literally(url)).count()

    def fetch(self, url: str, local: Path) -> None:
        system, path = self.hadoop(url)
        size = system.getContentSummary(path).getLength()
        if size > self.fetch_limit:
            raise TooLarge(
                f"{size} bytes of rows would come to this machine, and the limit is "
                f"{self.fetch_limit}; raise --memory, or keep the answers there with --partitioned"
            )
        system.copyToLocalFile(False, path, self.hadoop(f"file:{local.absolute()}")[1], True)

    def collect(self, query: str) -> list[list[str]]:
        """The rows of a query, on the driver."""
        with tempfile.TemporaryDirectory() as folder:
            self.fetch(self.write_lines(query), Path(folder, "rows"))
            return [line.split("\t") for line in lines_in(Path(folder, "rows"))]

    def remove(self, url: str) -> None:
        system, path = self.hadoop(url)
        system.delete(path, True)

    def remove_answers(self, urls: list[str]) -> None:
        """Removes all of them, or none if one is something else."""
        for url in urls:
            if self.exists(url) and not self.exists(f"{url}/_SUCCESS"):
                raise FileExistsError(f"{url} exists, and is not a folder of answers")
        for url in urls:
            self.remove(url)

    def move(self, source: str, target: str) -> None:
        system, path = self.hadoop(target)
        system.mkdirs(path.getParent())
        if not system.rename(self.hadoop(source)[1], path):
            raise OSError(f"cannot write {target}")


def lines_in(folder: Path) -> Iterable[str]:
    for part in folder.glob("part-*"):
        with part.open(encoding="utf-8", newline="\n") as lines:
            yield from (line[:-1] for line in lines)


def literally(path: str) -> str:
    """Spark takes each path that it reads for a pattern."""
    return re.sub(r"([*?\[\]{}\\])", r"\\\1", path)


TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
STRING = "<http://www.w3.org/2001/XMLSchema#string>"
# The key of a bad line.
INVALID = "invalid"

ABSOLUTE = r'<[A-Za-z][A-Za-z0-9+.-]*+:[^\x00-\x20<>"{}|^`\\]*+>'
# The lines that are canonical already, and only need splitting.
CANONICAL = (
    rf"\A{ABSOLUTE} {ABSOLUTE} (?:{ABSOLUTE}|"
    rf'"[^"\\\x00-\x1f\x7f\ufffe\uffff]*+"'
    rf"(?:@[a-z]+(?:-[a-z0-9]+)*|\^\^(?!\Q{STRING}\E){ABSOLUTE})?) \.\z"
)
# Some tools write a character as its two surrogates.
PAIR = r"\\u(?i:d[89ab]\p{XDigit}{2})\\u(?i:d[c-f]\p{XDigit}{2})"
CODE = (
    rf"{PAIR}|\\(?:u|U0000)(?![dD][89a-fA-F])\p{{XDigit}}{{4}}"
    r"|\\U00(?:0[1-9a-fA-F]|10)\p{XDigit}{4}"
)
IRI = rf"<(?:[^>\\]++|{CODE})*+>"
LETTER = (
    r"\w:\u00b7\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u037d\u037f-\u1fff\u200c\u200d\u203f\u2040"
    r"\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\x{10000}-\x{effff}"
)
NODE = rf"{IRI}|_:[{LETTER}](?:[{LETTER}.-]*[{LETTER}-])?"
TEXT = rf"""(?:[^"\\]++|\\[btnfr"'\\]|{CODE})*+"""
# Its groups are the subject, the predicate, a node, and a literal's text, tag and datatype.
STATEMENT = (
    rf'(?s)\A\ufeff*[ \t]*(?:({NODE})[ \t]*({IRI})[ \t]*(?:({NODE})|"({TEXT})"[ \t]*'
    rf"(?:@([A-Za-z]+(?:-[A-Za-z0-9]+)*)|\^\^[ \t]*({IRI}))?)[ \t]*\.[ \t]*)?(?:#.*)?\z"
)
PIECE = rf"(?s){CODE}|\\.|[^\\\x00-\x1f\x7f\ufffe\uffff]++|."
ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r", '"': '"', "\\": "\\"}
SPELLINGS = {
    **{chr(code): f"\\u{code:04X}" for code in [*range(0x20), 0x7F, 0xFFFE, 0xFFFF]},
    **{character: f"\\{letter}" for letter, character in ESCAPES.items()},
    **{f"\\{letter}": f"\\{letter}" for letter in ESCAPES},
    "\\'": "'",
}


def respelt(text: str) -> str:
    """A string or an IRI with only the escapes that it must have."""
    digits = "unhex(regexp_replace(p, '\\\\\\\\[uU]', ''))"
    character = (
        f"CASE left(p, 2) WHEN '\\\\u' THEN decode({digits}, 'UTF-16BE')"
        f" WHEN '\\\\U' THEN decode({digits}, 'UTF-32') ELSE p END"
    )
    pairs = (f"string(X'{old.encode().hex()}'), {quote(new)}" for old, new in SPELLINGS.items())
    pieces = f"transform(regexp_extract_all({text}, {quote(PIECE)}, 0), p -> {character})"
    spelling = f"coalesce(try_element_at(map({', '.join(pairs)}), c), c)"
    return f"concat_ws('', transform({pieces}, c -> {spelling}))"


def normalised(line: str, blank_prefix: str) -> str:
    """The three terms of any line. There are none if it has no triple, and one if it is bad."""
    groups = f"transform(sequence(1, 6), n -> regexp_extract({line}, {quote(STATEMENT)}, n))"
    blank = f"concat({blank_prefix}, substr(g, 3))"
    parts = f"transform({groups}, (g, n) -> CASE WHEN n != 3 AND startswith(g, '_:') THEN {blank}"
    parts += f" ELSE {respelt('g')} END)"
    node = quote(rf"\A(?:|_:.*|{ABSOLUTE})\z")
    suffix = (
        "CASE WHEN t[4] != '' THEN concat('@', lower(t[4]))"
        f" WHEN t[5] IN ('', {quote(STRING)}) THEN '' ELSE concat('^^', t[5]) END"
    )
    # `<>` is the file itself, whose header the LUBM generator writes in this way.
    terms = f"""CASE WHEN t[0] IN ('', '<>') THEN array()
        WHEN NOT forall(array(t[0], t[1], t[2], t[5]), it -> it RLIKE {node})
        THEN array('an IRI here is not valid and absolute')
        ELSE array(t[0], t[1], if(t[2] != '', t[2], concat('"', t[3], '"', {suffix}))) END"""
    return f"""CASE WHEN NOT is_valid_utf8({line}) THEN array('this is not valid UTF-8')
        WHEN {line} RLIKE {quote(CANONICAL)} THEN split(left({line}, length({line}) - 2), ' ', 3)
        WHEN {line} RLIKE {quote(STATEMENT)} THEN transform(array({parts}), t -> {terms})[0]
        ELSE array('this is not a line of N-Triples') END"""


def keyed(lines: str, blank_prefix: str) -> str:
    """The key and the terms of each triple in a view. A bad line has its cause and its file."""
    terms = f"explode(array({normalised('value', blank_prefix)})) AS t"
    typed = f"t[1] = {quote(TYPE)} AND startswith(t[2], '<')"
    return f"""SELECT CASE WHEN size(t) = 1 THEN {quote(INVALID)}
            WHEN {typed} THEN concat('1', t[2]) ELSE concat('2', t[1]) END AS key,
        t[0] AS c0, CASE WHEN size(t) = 1 THEN file WHEN {typed} THEN '' ELSE t[2] END AS c1
        FROM (SELECT {terms}, file FROM {lines}) WHERE size(t) > 0"""

import hashlib
import json
import re
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any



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

from collections.abc import Iterable



def value(term: Term) -> str:
    return f"v{term}" if isinstance(term, int) else quote(term)


def variables(terms: Iterable[Term]) -> set[int]:
    return {term for term in terms if isinstance(term, int)}


def listed(kept: set[int]) -> str:
    return ", ".join(map(value, sorted(kept))) or "1 AS one"


def matches(atom: Atom, relation: Relation, kept: set[int], distinct: bool) -> str:
    """The tuples that fit an atom, with a column for each variable that is `kept`."""
    first: dict[Term, str] = {}
    tests = ["true"]
    for position, term in enumerate(atom["terms"]):
        other = quote(term) if isinstance(term, str) else first.setdefault(term, f"c{position}")
        tests += [f"c{position} = {other}"] if other != f"c{position}" else []
    values = ", ".join(f"{first[term]} AS v{term}" for term in sorted(kept)) or "1 AS one"
    unique = "DISTINCT" if distinct and (relation.repeats or len(kept) < len(first)) else ""
    query = f"SELECT {unique} {values} FROM ({relation.query}) WHERE {' AND '.join(tests)}"
    return query if kept else f"{query} LIMIT 1"


def joined(left: str, kind: str, right: str, shared: set[int]) -> str:
    on = f"USING ({listed(shared)})" if shared else "ON true"
    return f"({left}) l {kind} JOIN ({right}) r {on}"


def derive(
    rule: Rule, body: list[Relation | None], negated: list[Relation | None], hints: bool
) -> Relation | None:
    """What a rule derives from the relations of its atoms. `hints` allows broadcasts."""
    relations = [relation for relation in body if relation]
    if len(relations) < len(body):
        return None
    if len(body) == 1 and not rule["negated"] and not rule["comparisons"]:
        terms, wanted = rule["body"][0]["terms"], rule["head"]["terms"]
        if wanted and len(variables(terms)) == len(terms) and set(wanted) <= set(terms):
            return relations[0].projected(list(map(terms.index, wanted)))
    tested = [term for left, _, right in rule["comparisons"] for term in (left, right)]
    tested += [term for atom in [rule["head"], *rule["negated"]] for term in atom["terms"]]
    query = "SELECT 1 AS one"
    bound: set[int] = set()
    is_small = False
    for at, (atom, relation) in enumerate(zip(rule["body"], relations)):
        later = [term for other in rule["body"][at + 1 :] for term in other["terms"]]
        needed, own = variables(later + tested), variables(atom["terms"])
        shared, new = own & bound, own & needed - bound
        is_last = at == len(body) - 1
        if at == 0:
            query, bound = matches(atom, relation, new, not is_last), new
            is_small = relation.is_small()
            continue
        small = "l" if at <= rule["anchored"] else "r" if relation.is_small() else "l" * is_small
        # A semi-join cannot broadcast its left side, and an inner join repeats rows.
        kind = "INNER" if new or small == "l" else "LEFT SEMI"
        right = matches(atom, relation, shared | new, kind == "INNER" and small != "l")
        repeats = small == "l" or not (bound | new) <= needed
        bound, is_small = (bound | new) & needed, is_small and not new
        hint = f"/*+ BROADCAST({small}) */" if small and hints else ""
        unique = "DISTINCT" if repeats and not is_last else ""
        query = f"SELECT {hint} {unique} {listed(bound)} FROM {joined(query, kind, right, shared)}"
    for atom, absent in zip(rule["negated"], negated):
        if absent:
            own = variables(atom["terms"])
            right = matches(atom, absent, own, distinct=False)
            query = f"SELECT * FROM {joined(query, 'LEFT ANTI', right, own)}"
    tests = [f"{value(left)} {sign} {value(right)}" for left, sign, right in rule["comparisons"]]
    head = as_columns([value(term) for term in rule["head"]["terms"]])
    query = f"SELECT {head} FROM ({query}) WHERE {' AND '.join(tests) or 'true'}"
    return Relation(query, relations[0].rows if len(body) == 1 else None, repeats=True)

import json
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field


Relations = dict[str, Relation]


def arity_of(predicate: str) -> int:
    return int(predicate.rsplit("/", 1)[1])


def premises(rule: Rule) -> list[Atom]:
    return rule["body"] + rule["negated"]


@dataclass(eq=False)
class Node:
    """Some predicates that are derived together. Its rules call them `own<number>/<arity>`."""

    recursive: bool
    rules: list[Rule]
    # The stored tuples of its own predicates, and the relations of the others that it reads.
    stored: dict[str, Relation]
    reads: dict[str, tuple[Node, str]]
    lock: threading.Lock = field(default_factory=threading.Lock)
    relations: Relations | None = None


class Graph:
    def __init__(self, storage: Storage, hints: bool) -> None:
        self.storage, self.hints = storage, hints
        self.nodes: dict[str, Node] = {}
        self.readers: Counter[Node] = Counter()
        self.stores = 0

    def add(
        self, components: list[Component], stored: Callable[[str], Relation | None], goal: str
    ) -> Callable[[], Relation | None]:
        """Adds a program, and gives what derives its goal. All come before any is derived."""
        places: dict[str, tuple[Node, str]] = {}

        def place(predicate: str) -> tuple[Node, str]:
            if predicate not in places:
                define({"recursive": False, "rules": []}, [predicate])
            return places[predicate]

        def define(component: Component, heads: list[str]) -> None:
            own = {head: f"own{n}/{arity_of(head)}" for n, head in enumerate(heads)}
            reads: dict[str, tuple[Node, str]] = {}

            def renamed(atom: Atom) -> Atom:
                name = own.get(atom["predicate"])
                if name is None:
                    node, part = place(atom["predicate"])
                    name = f"{id(node)} {part}"
                    reads[name] = node, part
                return {"predicate": name, "terms": atom["terms"]}

            rules = [rule.copy() for rule in component["rules"]]
            for rule in rules:
                rule["head"] = renamed(rule["head"])
                rule["body"] = list(map(renamed, rule["body"]))
                rule["negated"] = list(map(renamed, rule["negated"]))
            facts = {name: it for head, name in own.items() if (it := stored(head))}
            texts = sorted(json.dumps({**rule, "anchored": 0}) for rule in rules)
            identity = repr([texts, facts, list(own.values())])
            if identity not in self.nodes:
                self.nodes[identity] = Node(component["recursive"], rules, facts, reads)
                read = [atom["predicate"] for rule in rules for atom in premises(rule)]
                # A recursion reads the others in each round.
                for name in filter(reads.__contains__, read):
                    self.readers[reads[name][0]] += 1 + component["recursive"]
            places.update({head: (self.nodes[identity], name) for head, name in own.items()})

        for component in components:
            heads = [rule["head"]["predicate"] for rule in component["rules"]]
            define(component, list(dict.fromkeys(heads)))
        node, name = place(goal)
        self.readers[node] += 1
        return lambda: self.relations(node).get(name)

    def relations(self, node: Node) -> Relations:
        """Derives a node once. A thread that wants it meanwhile waits."""
        with node.lock:
            if node.relations is None:
                found = {name: self.relations(at).get(it) for name, (at, it) in node.reads.items()}
                known = {name: relation for name, relation in found.items() if relation}
                node.relations = self.evaluate(node, known)
            return node.relations

    def evaluate(self, node: Node, known: Relations) -> Relations:
        facts: dict[str, list[list[str]]] = {}
        derived = {name: [relation] for name, relation in node.stored.items()}
        for rule in node.rules:
            if premises(rule) or rule["comparisons"]:
                self.apply(rule, known, {}, derived)
            else:
                head = rule["head"]
                facts.setdefault(head["predicate"], []).append(list(map(str, head["terms"])))
        for name, rows in facts.items():
            derived.setdefault(name, []).extend(filter(None, [self.storage.table(rows)]))
        unions = {name: it for name, parts in derived.items() if (it := union(parts))}
        has_join = any(len(premises(rule)) > 1 for rule in node.rules)
        is_work = has_join or sum(bool(rule["body"]) for rule in node.rules) > 1
        is_work = is_work and not all(relation.is_scan() for relation in unions.values())
        if node.recursive or (is_work and self.readers[node] > 1):
            return self.fixpoint(node, known, derived)
        return unions

    def fixpoint(
        self, node: Node, known: Relations, derived: dict[str, list[Relation]]
    ) -> Relations:
        """Semi-naive: after the first round, one atom of each join reads only new tuples."""
        own: Relations = {}
        parts: dict[str, list[Relation]] = {}
        while derived:
            deltas = {}
            for name, candidates in derived.items():
                query = f"SELECT DISTINCT * FROM ({(union(candidates) or candidates[0]).query})"
                if name in own:
                    using = ", ".join(columns(arity_of(name)))
                    query += f" l LEFT ANTI JOIN ({own[name].query}) r USING ({using})"
                self.stores += 1
                if new := self.storage.checkpoint(query, arity_of(name)):
                    deltas[name] = new
                    parts.setdefault(name, []).append(new)
                    whole = union(parts[name]) or new
                    own[name] = Relation(whole.query, whole.rows)
            derived = {}
            for rule in node.rules:
                for at, atom in enumerate(rule["body"]):
                    if atom["predicate"] in deltas:
                        self.apply(rule, known | own, {at: deltas[atom["predicate"]]}, derived)
        return own

    def apply(
        self,
        rule: Rule,
        known: Relations,
        deltas: dict[int, Relation],
        derived: dict[str, list[Relation]],
    ) -> None:
        body = [deltas.get(at, known.get(it["predicate"])) for at, it in enumerate(rule["body"])]
        negated = [known.get(atom["predicate"]) for atom in rule["negated"]]
        if relation := derive(rule, body, negated, self.hints):
            derived.setdefault(rule["head"]["predicate"], []).append(relation)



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

import json
import shutil
import subprocess
from typing import Any


class Refused(Exception):
    """Something cannot be evaluated, and trying again would not help."""


class Oracle:
    def __init__(self, program: str) -> None:
        self.program = program

    def ask(self, question: dict[str, Any], rows: list[list[str]]) -> list[list[str]]:
        if not shutil.which(self.program):
            raise Refused("it looks into literals, which takes owlplan on the driver's machine")
        lines = [json.dumps(question), *("\t".join(row) for row in rows)]
        text = "".join(f"{line}\n" for line in lines).encode()
        done = subprocess.run([self.program, "__spark"], input=text, capture_output=True)
        if done.returncode:
            raise Refused(done.stderr.decode(errors="replace").strip())
        return [line.split("\t") for line in done.stdout.decode().split("\n")[:-1]]

import functools
import json
import re
from collections.abc import Iterable
from typing import Any


OWL = "http://www.w3.org/2002/07/owl#"
THING = f"1<{OWL}Thing>"
SAME_AS = f"2<{OWL}sameAs>"
DIFFERENT_FROM = f"2<{OWL}differentFrom>"
# These say only that something is an individual.
MENTIONS = {THING, f"1<{OWL}NamedIndividual>", f"2{TYPE}"}
# Stands in where the data has no individual, since a domain is never empty.
SOMEONE = "an individual"


def constants(program: Program) -> set[str]:
    rules = [rule for component in program["components"] for rule in component["rules"]]
    terms = [
        it for rule in rules for atom in [rule["head"], *premises(rule)] for it in atom["terms"]
    ]
    terms += [
        it for rule in rules for left, _, right in rule["comparisons"] for it in (left, right)
    ]
    return {term for term in terms if isinstance(term, str)}


def matching(java_pattern: str, keys: Iterable[str]) -> set[str]:
    pattern = re.compile(re.sub(r"\\Q(.*?)\\E", lambda it: re.escape(it[1]), java_pattern))
    return set(filter(pattern.search, keys))


def where(relation: Relation | None, test: str) -> Relation | None:
    return relation and Relation(
        f"SELECT * FROM ({relation.query}) WHERE {test}", relation.rows, True
    )


class Inputs:
    def __init__(self, data: Data, job: Job, oracle: Oracle) -> None:
        self.data, self.storage, self.oracle = data, data.storage, oracle
        self.covered = job["covered"]
        self.schema = matching(job["schema"], data.tallies)
        self.aliases = Aliases(data.storage)
        # The results of built-ins so far: the rows of each, and the literals that they gave.
        self.calls: dict[str, list[list[str]]] = {}
        self.results: set[str] = set()
        self.computed = functools.cache(self.compute)
        self.is_empty = job["reasoning"] is not None and not self.individuals(0, with_rules=False)

    def individuals(self, column: int, with_rules: bool) -> set[str]:
        """The keys that have individuals in a column, but for any that rules find there."""

        def has(key: str) -> bool:
            if key in MENTIONS:
                return column == 0
            if key in self.schema:
                return key in (SAME_AS, DIFFERENT_FROM)
            return self.covered.get(key, 0) * with_rules <= column < int(key[0])

        return set(filter(has, self.data.tallies))

    def use_of_aliases(self, program: Program) -> str:
        is_blind = program["needs"].get("names") == "compared" or not self.aliases.pairs
        return "ignored" if is_blind else program["aliases"]

    def relation(self, program: Program, predicate: str) -> Relation | None:
        """The stored tuples of a predicate, as a program is to see them."""
        name, arity = program["inputs"].get(predicate), arity_of(predicate)
        if name == "name_of":
            return self.names(program)
        relation = None if name is None else self.written(program, name, arity)
        if relation and self.use_of_aliases(program) != "ignored":
            return self.aliases.represented(relation, arity)
        return relation

    def written(self, program: Program, name: str, arity: int) -> Relation | None:
        select, key = self.data.select, f"{arity}{name}"
        others = {it for it in self.data.tallies if it not in self.covered or it in self.schema}
        if key == THING:
            found = [select([f"c{n}"], self.individuals(n, with_rules=True)) for n in (0, 1)]
            someone = self.storage.table([[SOMEONE]] * self.is_empty)
            return where(union([*found, someone]), f"NOT {is_literal('c0')}")
        if name == "other_type":
            classes = select(["c0", "substr(key, 2)"], [it for it in others if it[0] == "1"])
            return union([classes, select(["c0", "c1"], [f"2{TYPE}"])])
        if name == "other_triple":
            properties = [it for it in others - MENTIONS if it[0] == "2"]
            return select(["c0", "substr(key, 2)", "c1"], properties)
        if name[0] != "<":
            computed = next(it for it in program["needs"]["computed"] if it["name"] == name)
            if "results" in computed["rows"]:
                return self.storage.table(
                    [it for it in self.calls.get(name, []) if len(it) == arity]
                )
            literals = {it for it in constants(program) if it.startswith('"')} | self.results
            return self.computed(json.dumps([computed, sorted(literals)]))
        relation = select(columns(arity), [key])
        if arity == 2 and name[1:-1] in program["needs"].get("without_literals", []):
            has_some = relation and self.data.tallies[key].literals
            return where(relation, f"NOT {is_literal('c1')}") if has_some else relation
        return relation

    def compute(self, request: str) -> Relation | None:
        """An input that comes from the values of some properties, and from some more literals."""
        computed: dict[str, Any]
        computed, literals = json.loads(request)
        kind = computed["rows"]
        values = self.data.select(["c1"], [f"2<{iri}>" for iri in computed["of"]])
        asked = where(values, is_literal("c0"))
        if kind == "literals":
            return union([asked, self.storage.table([[it] for it in literals])])
        if kind in ("spellings", "same_values"):
            # The spellings of a string are known without a look at the data.
            looks = kind == "same_values" or any(it.endswith(">") for it in literals)
            asked = where(asked, "endswith(c0, '>')") if looks else None
        terms = self.storage.collect(f"SELECT DISTINCT c0 FROM ({asked.query})") if asked else []
        rows = self.oracle.ask({"computed": {"input": computed, "literals": literals}}, terms)
        individuals = where(values, f"NOT {is_literal('c0')}") if "out_of_range" in kind else None
        return union([self.storage.table(rows), individuals])

    def names(self, program: Program) -> Relation | None:
        """Each representative with each of its names, and every term with itself."""
        own = [self.storage.table([[it] for it in sorted(constants(program))])]
        for predicate, name in program["inputs"].items():
            arity = arity_of(predicate)
            read = [self.written(program, name, arity)] if name != "name_of" else []
            for relation in filter(None, read):
                own.append(Relation(f"SELECT explode(array(*)) AS c0 FROM ({relation.query})"))
        if self.aliases.pairs:
            own.append(
                Relation(f"SELECT explode(array(*)) AS c0 FROM ({self.aliases.pairs.query})")
            )
        terms = union(own)
        itself = terms and Relation(f"SELECT c0, c0 AS c1 FROM ({terms.query})", repeats=True)
        return union([itself, self.aliases.pairs])

import copy
from collections.abc import Callable
from typing import Any


# A rule that still computes new values after this many rounds is taken to count forever.
MAX_ROUNDS = 100
# How many pairs of names that must differ, and do not, are reported.
MAX_CLASHES = 1000


def with_constants(program: Program, new: dict[str, str]) -> list[Component]:
    def term(old: Term) -> Term:
        return new.get(old, old) if isinstance(old, str) else old

    components: list[Component] = (
        copy.deepcopy(program["components"]) if new else program["components"]
    )
    for rule in (rule for component in components if new for rule in component["rules"]):
        for atom in [rule["head"], *premises(rule)]:
            atom["terms"] = list(map(term, atom["terms"]))
        rule["comparisons"] = [(term(a), sign, term(b)) for a, sign, b in rule["comparisons"]]
    return components


def add_program(inputs: Inputs, graph: Graph, program: Program) -> Callable[[], str]:
    """Gives what derives its `answer` atoms, as a query."""
    use, arity = inputs.use_of_aliases(program), program["arity"]
    named = constants(program) if use in ("represented", "expanded") else set()
    components = with_constants(program, inputs.aliases.representatives(named))
    derive = graph.add(components, lambda it: inputs.relation(program, it), f"answer/{arity}")

    def atoms() -> str:
        nothing = f"SELECT {as_columns([quote('')] * arity)} WHERE false"
        query = f"SELECT DISTINCT * FROM ({(derive() or Relation(nothing)).query})"
        if inputs.is_empty and program["role"] == "query":
            query += f" WHERE {quote(SOMEONE)} NOT IN ({', '.join(columns(arity))})"
        return inputs.aliases.expanded(query, arity) if use == "expanded" else query

    return atoms


def close(inputs: Inputs, reasoning: dict[str, Any], closure: Program | None) -> None:
    """Merges individuals and calls built-ins, until the closure's program asks for nothing new."""
    if same := inputs.data.select(["c0", "c1", "'true'"], [SAME_AS]):
        inputs.aliases.merge(same)
    has_blank_nodes = any(tally.blank_nodes for tally in inputs.data.tallies.values())
    if closure is None or (reasoning["closes_only_blank_nodes"] and not has_blank_nodes):
        return
    asked: set[tuple[str, ...]] = set()
    counting_rounds = 0
    while True:
        atoms = add_program(inputs, Graph(inputs.storage, hints=False), closure)()
        if not (rows := inputs.storage.checkpoint(atoms, closure["arity"])):
            return
        # A row that merges ends in its two individuals.
        merges = f"""SELECT if(c3 = '', c1, c2) AS c0, if(c3 = '', c2, c3) AS c1,
            string(t.c0 = 'synonym' OR {reasoning["no_unique_names"]}) AS c2
            FROM ({rows.query}) t WHERE c0 IN ('merge', 'synonym')"""
        has_merged = inputs.aliases.merge(Relation(merges))
        calls = []
        if not reasoning["closes_only_blank_nodes"]:
            calls = inputs.storage.collect(f"SELECT * FROM ({rows.query}) WHERE c0 LIKE 'swrl%'")
        new = {tuple(filter(None, call)) for call in calls} - asked
        asked |= new
        results = inputs.oracle.ask({"calls": None}, list(map(list, new))) if new else []
        known = len(inputs.results)
        for name, *terms in results:
            inputs.calls.setdefault(name, []).append(terms)
            inputs.results.update(terms[-1:] if (name, *terms) not in new else [])
        counting_rounds += len(inputs.results) > known
        if counting_rounds > MAX_ROUNDS:
            raise Refused(f"a rule seems to count forever: it goes on after {MAX_ROUNDS} rounds")
        if not has_merged and not results:
            return


def clashes(inputs: Inputs, different: list[list[str]]) -> list[list[str]]:
    """The names that are said to differ, and are the same individual."""
    found = []
    if stated := inputs.data.select(["c0", "c1", "concat(c0, '\\t', c1)"], [DIFFERENT_FROM]):
        same = f"({inputs.aliases.represented(stated, 3).query}) WHERE c0 = c1"
        found.append(Relation(f"SELECT array_distinct(split(c2, '\\t')) FROM {same}"))
    # The blank keeps the third column from being replaced.
    members = [
        [name, str(n), f"{name} "] for n, names in enumerate(different) for name in set(names)
    ]
    if inputs.aliases.pairs and (listed := inputs.storage.table(members)):
        groups = (
            f"({inputs.aliases.represented(listed, 3).query}) GROUP BY c0, c1 HAVING count(*) > 1"
        )
        found.append(Relation(f"SELECT array(trim(min(c2)), trim(max(c2))) FROM {groups}"))
    both = union(found)
    return (
        [list(it) for (it,) in inputs.storage.spark.sql(both.query).head(MAX_CLASHES)]
        if both
        else []
    )

import re
from dataclasses import dataclass
from typing import Any


TRUE, FALSE = (
    quote(f'"{it}"^^<http://www.w3.org/2001/XMLSchema#boolean>') for it in ("true", "false")
)
INTEGER = quote('"^^<http://www.w3.org/2001/XMLSchema#integer>')
Step = dict[str, Any]


@dataclass
class Rows:
    """A query whose columns are its variables, in order."""

    query: str
    variables: list[str]
    # Those that some row may leave unbound.
    optional: set[str]

    def get(self, variable: str, side: str = "t") -> str:
        return f"{side}.c{self.variables.index(variable)}" if variable in self.variables else "''"

    def select(self, variables: list[str], modifier: str = "") -> Rows:
        values = as_columns([self.get(variable) for variable in variables])
        optional = self.optional | (set(variables) - set(self.variables))
        return Rows(f"SELECT {modifier} {values} FROM ({self.query}) t", variables, optional)

    def extend(self, variable: str, value: str, joins: str = "", optional: bool = True) -> Rows:
        values = as_columns([*map(self.get, self.variables), value])
        query = f"SELECT {values} FROM ({self.query}) t {joins}"
        return Rows(
            query,
            [*self.variables, variable],
            self.optional | {variable} if optional else self.optional,
        )


def join(step: Step, left: Rows, right: Rows) -> Rows:
    """Two rows are compatible if they agree wherever both bind a variable."""
    kind, optional = step["step"], left.optional | right.optional
    shared = [
        (it in optional, left.get(it), right.get(it, "r"))
        for it in left.variables
        if it in right.variables
    ]
    tests = [
        f"({a} = {b} OR '' IN ({a}, {b}))" if loose else f"{a} = {b}" for loose, a, b in shared
    ]
    on = " AND ".join(tests) or "true"
    if kind == "minus":
        overlap = " OR ".join(f"'' NOT IN ({a}, {b})" for _, a, b in shared) or "false"
        on += f" AND ({overlap})"
        query = f"SELECT * FROM ({left.query}) t LEFT ANTI JOIN ({right.query}) r ON {on}"
        return Rows(query, left.variables, left.optional)
    if kind == "exists":
        sides = [
            left.extend(
                step["variable"], truth, f"LEFT {how} JOIN ({right.query}) r ON {on}", False
            )
            for how, truth in (("SEMI", TRUE), ("ANTI", FALSE))
        ]
        return Rows(union_all([side.query for side in sides]), sides[0].variables, left.optional)
    new = [it for it in right.variables if it not in left.variables]
    variables = left.variables + new
    values = [f"coalesce(nullif({left.get(it)}, ''), {right.get(it, 'r')}, '')" for it in variables]
    how = "LEFT" if kind == "optional" else "INNER"
    query = (
        f"SELECT {as_columns(values)} FROM ({left.query}) t {how} JOIN ({right.query}) r ON {on}"
    )
    unbound = set(new) if kind == "optional" else right.optional & set(new)
    return Rows(query, variables, left.optional | unbound)


def group(step: Step, rows: Rows) -> Rows:
    """All its aggregates count."""

    def count(aggregate: Step) -> str:
        counted = f"nullif({rows.get(aggregate['argument'])}, '')" if aggregate["argument"] else "*"
        return f"""concat('"', count({"DISTINCT" * aggregate["distinct"]} {counted}), {INTEGER})"""

    keys = [rows.get(key) for key in step["keys"]]
    values = as_columns(keys + list(map(count, step["aggregates"])) or ["min('')"])
    by = f"GROUP BY {', '.join(str(n + 1) for n in range(len(keys)))}" if keys else ""
    variables = step["keys"] + [it["variable"] for it in step["aggregates"]]
    optional = rows.optional | (set(step["keys"]) - set(rows.variables))
    return Rows(f"SELECT {values} FROM ({rows.query}) t {by}", variables, optional)


class Steps:
    def __init__(self, storage: Storage, oracle: Oracle, program: Program, atoms: str) -> None:
        self.storage, self.oracle, self.program, self.atoms = storage, oracle, program, atoms
        # For the first term of each part, whether each column has an unbound variable.
        self.unbound: dict[str, list[bool]] = {}
        if any("right" in step for step in program["steps"].values()):
            stored = storage.checkpoint(atoms, program["arity"])
            self.atoms = stored.query if stored else f"SELECT * FROM ({atoms}) WHERE false"
            tests = ", ".join(f"bool_or({column} = '')" for column in columns(program["arity"]))
            part = "if(startswith(c0, 'part '), c0, '')"
            found = storage.spark.sql(f"SELECT {part}, {tests} FROM ({self.atoms}) GROUP BY 1")
            self.unbound = {part: list(flags) for part, *flags in found.collect()}

    def result(self) -> str:
        """The rows of the one part, or of each with its name and a number to keep them apart."""
        queries = []
        for number in self.program["parts"]:
            rows, width = self.rows(number), self.program["width"]
            values = [quote(f"step {number}"), "string(monotonically_increasing_id())"]
            values += [*map(rows.get, rows.variables), *["''"] * width]
            query = f"SELECT {as_columns(values[:width])} FROM ({rows.query}) t"
            queries.append(query if width else rows.query)
        return union_all(queries)

    def rows(self, number: int) -> Rows:
        step = self.program["steps"][str(number)]
        kind = step["step"]
        if kind == "read":
            return self.read(step["part"], step["variables"])
        if "right" in step:
            left, right = self.rows(step["left"]), self.rows(step["right"])
            if kind != "union":
                return join(step, left, right)
            variables = list(dict.fromkeys(left.variables + right.variables))
            left, right = left.select(variables), right.select(variables)
            return Rows(
                union_all([left.query, right.query]), variables, left.optional | right.optional
            )
        rows = self.rows(step["input"])
        if kind == "group":
            return group(step, rows)
        if kind == "select":
            return rows.select(step["variables"], "DISTINCT" * step["modifiers"]["distinct"])
        if kind == "bind":
            return self.bind(rows, step["variable"], step["expression"])
        test = re.fullmatch(r"(!?)(BOUND)?\?(\w+)", re.sub("[() ]", "", step["condition"]))
        truths = [it["variable"] for it in self.program["steps"].values() if it["step"] == "exists"]
        if test and (test[2] or test[3] in truths):
            holds = rows.get(test[3]) + (" != ''" if test[2] else f" = {TRUE}")
            query = f"SELECT * FROM ({rows.query}) t WHERE {'NOT' * len(test[1])} {holds}"
            return Rows(query, rows.variables, rows.optional)
        tested = self.bind(rows, " holds", f"IF({step['condition']}, true, false)")
        tested.query = f"SELECT * FROM ({tested.query}) t WHERE {tested.get(' holds')} = {TRUE}"
        return tested.select(rows.variables)

    def read(self, part: str | None, variables: list[str | None]) -> Rows:
        places = {it: n for n, it in enumerate(variables, part is not None) if it is not None}
        values = as_columns([f"c{place}" for place in places.values()])
        test = "true" if part is None else f"t.c0 = {quote(part)}"
        flags = self.unbound.get(part or "")
        optional = {it for it, place in places.items() if flags and flags[place]}
        return Rows(f"SELECT {values} FROM ({self.atoms}) t WHERE {test}", list(places), optional)

    def bind(self, rows: Rows, variable: str, expression: str) -> Rows:
        """owlplan evaluates an expression once for each combination of its variables' terms."""
        if copied := re.fullmatch(r"\?(\w+)", expression):
            return rows.extend(variable, rows.get(copied[1]))
        read = [it for it in rows.variables if re.search(rf"\?{re.escape(it)}(?!\w)", expression)]
        combinations = self.storage.collect(rows.select(read, "DISTINCT").query)
        question = {"expression": {"text": expression, "variables": read}}
        values = self.storage.table(self.oracle.ask(question, combinations))
        if not values:
            return rows.extend(variable, "''")
        on = " AND ".join(f"{rows.get(it)} = r.c{n}" for n, it in enumerate(read)) or "true"
        return rows.extend(variable, f"r.c{len(read)}", f"JOIN ({values.query}) r ON {on}")

import sys
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


# How many programs are submitted at a time.
THREADS = 4
# The most triples about a schema that are fetched, to be compared with the ontology.
MAX_SCHEMA = 1_000_000

Result = dict[str, Any]


def cause(error: Exception) -> str:
    return "\n".join(str(error).splitlines()[:2])


class Batch:
    def __init__(self, storage: Storage, job: Job, options: Namespace) -> None:
        self.storage, self.job, self.options = storage, job, options
        self.oracle = Oracle(options.owlplan)
        roles = ["query"] + ["check"] * (not options.assume_consistent)
        roles += ["ranges"] * bool(options.fetch and not options.assume_consistent)
        self.programs = [program for program in job["programs"] if program["role"] in roles]
        self.summary: Result = {"programs": {}}

    def run(self) -> int:
        """Fills in the summary, and gives the exit status."""
        self.storage.remove_answers([f"{self.options.out}/{it['name']}" for it in self.programs])
        data = Data(self.storage, self.job["assertions"], self.options)
        self.describe(data)
        if data.invalid and not self.options.skip_invalid:
            return 1
        inputs = Inputs(data, self.job, self.oracle)
        if reasoning := self.job["reasoning"]:
            closure = next((it for it in self.job["programs"] if it["role"] == "closure"), None)
            try:
                close(inputs, reasoning, closure)
            except (Refused, TooLarge) as error:
                self.summary["error"] = f"merging individuals and calling built-ins: {error}"
                return 1
            self.summary.update(same_as=0, has_aliases=bool(inputs.aliases.pairs))
            if not self.options.assume_consistent:
                self.summary["clashes"] = clashes(inputs, reasoning["different"])
        return 3 if self.summary.get("clashes") else self.answer_all(inputs)

    def describe(self, data: Data) -> None:
        tallies, axioms = data.tallies, matching(self.job["axioms"], data.tallies)
        self.summary.update(
            triples=data.triples,
            reused=data.is_reused,
            invalid=data.invalid,
            first_invalid=data.first_invalid(with_line=not self.options.skip_invalid),
            same_as=tallies[SAME_AS].unequal if SAME_AS in tallies else 0,
            axioms=sum(tallies[key].rows for key in axioms),
            has_blank_nodes=any(tally.blank_nodes for tally in tallies.values()),
        )
        if not self.options.fetch:
            return
        self.summary["keys"] = {key: tally.literals > 0 for key, tally in tallies.items()}
        schema = matching(self.job["schema"], data.stored_keys) - {SAME_AS, DIFFERENT_FROM}
        if axioms:
            schema |= matching(r"^2<http://www.w3.org/(1999/02/22-rdf|2001/XMLSchema)", tallies)
        triple = f"""concat_ws(' ', c0, if(c1 = '', {quote(TYPE)}, substr(key, 2)),
            if(c1 = '', substr(key, 2), c1), '.')"""
        triples = data.select([triple], schema)
        if triples and (triples.rows or 0) <= MAX_SCHEMA:
            self.storage.fetch(
                self.storage.write_lines(triples.query), self.options.fetch / "schema"
            )

    def answer_all(self, inputs: Inputs) -> int:
        graph = Graph(self.storage, hints=True)

        def prepare(program: Program) -> Callable[[], Result]:
            try:
                atoms = add_program(inputs, graph, program)
            except (Refused, TooLarge) as error:
                failure = {"error": cause(error)}
                return lambda: failure
            return lambda: self.answer(inputs, program, atoms)

        tasks = list(map(prepare, self.programs))
        with ThreadPoolExecutor(THREADS) as pool:
            results = list(pool.map(lambda task: task(), tasks))
        self.summary["stored"] = graph.stores
        # The check comes first, and any answer to it makes the others void.
        for program, result in zip(self.programs, results):
            self.summary["programs"][program["name"]] = result
            path, is_check = result.pop("path", None), program["role"] == "check"
            if path and (result["answers"] or not is_check):
                self.storage.move(path, result["folder"])
            if is_check and result.get("answers") != 0:
                return 1 if "error" in result else 3
        return int(any("error" in result for result in results))

    def answer(self, inputs: Inputs, program: Program, atoms: Callable[[], str]) -> Result:
        start, name = time.monotonic(), program["name"]
        try:
            try:
                path = self.write(program, atoms)
            except (Refused, TooLarge):
                raise
            except Exception as error:
                # Few rows can still be too many bytes to broadcast, and an estimate can be wrong.
                print(f"{name}: trying again without broadcasts: {cause(error)}", file=sys.stderr)
                self.storage.spark.conf.set("spark.sql.autoBroadcastJoinThreshold", "-1")
                path = self.write(program, add_program(inputs, Graph(self.storage, False), program))
            result: Result = {"folder": f"{self.options.out}/{name}"}
            if self.options.fetch and (program["role"] != "query" or not self.options.partitioned):
                local = self.options.fetch / "answers" / name
                self.storage.fetch(path, local)
                result["answers"] = sum(1 for _ in lines_in(local))
            else:
                result.update(answers=self.storage.count_lines(path), path=path)
            return {**result, "seconds": time.monotonic() - start}
        except Exception as error:
            return {"error": cause(error)}

    def write(self, program: Program, atoms: Callable[[], str]) -> str:
        query = atoms()
        if program["steps"]:
            query = Steps(self.storage, self.oracle, program, query).result()
        return self.storage.write_lines(query)

import argparse
import json
import sys
from pathlib import Path

from pyspark.sql import SparkSession


# What the queries rely on, whatever the cluster's settings are.
REQUIRED = {
    "spark.sql.variable.substitute": "false",
    "spark.sql.parser.escapedStringLiterals": "false",
}
# What suits them, unless it is set.
PREFERRED = {
    "spark.sql.join.preferSortMergeJoin": "false",
    "spark.sql.constraintPropagation.enabled": "false",
    # Loading then needs no sort.
    "spark.sql.maxConcurrentOutputFileWriters": str(BUCKETS + 1),
    "parquet.block.size": str(8 << 20),
    "parquet.page.size": str(256 << 10),
    "parquet.dictionary.page.size": str(256 << 10),
}


def arguments() -> argparse.Namespace:
    beside = Path(__file__).with_name("job.json")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--data", nargs="+", required=True, help="N-Triples files, folders or patterns")
    add("--out", required=True, help="a folder that every executor can write to")
    add("--work", help="where intermediate relations go, on the file system of --out")
    add("--keep", action="store_true", help="leave the loaded data in --work, and reuse it")
    add("--job", type=Path, default=beside if beside.exists() else Path("job.json"))
    add("--skip-invalid", action="store_true", help="count bad lines, and go on")
    add("--shared-blank-nodes", action="store_true", help="all files share their blank nodes")
    add("--assume-consistent", action="store_true", help="skip the check")
    add("--owlplan", default="owlplan", help="the program that knows the values of literals")
    add("--fetch-limit", type=int, default=1 << 30, help="the most bytes to bring to the driver")
    add("--fetch", type=Path, help="copy the answers and the summary to this local folder")
    add("--partitioned", action="store_true", help="with --fetch, leave the answers in --out")
    # `owlplan run` has read the data itself, and tells what from.
    add("--converted", action="store_true", help=argparse.SUPPRESS)
    add("--identity", help=argparse.SUPPRESS)
    options = parser.parse_args()
    options.work = options.work or options.out
    return options


def session() -> SparkSession:
    spark: SparkSession = SparkSession.builder.appName("owlplan").getOrCreate()
    context = spark.sparkContext
    context.setLogLevel("ERROR")
    preferred = dict(PREFERRED)
    if str(context.master).startswith("local"):
        preferred["spark.sql.shuffle.partitions"] = str(2 * context.defaultParallelism)
    given = context.getConf()
    for name, setting in [*preferred.items(), *REQUIRED.items()]:
        if name in REQUIRED or not given.contains(name):
            spark.conf.set(name, setting)
    return spark


def main() -> int:
    options = arguments()
    job: Job = json.loads(options.job.read_text(encoding="utf-8"))
    if job["format_version"] != FORMAT_VERSION:
        sys.exit(
            f"{options.job} has version {job['format_version']}; use the driver written with it"
        )
    # A chain of predicates is derived by recursion.
    sys.setrecursionlimit(20_000)
    storage = Storage(session(), options.work, options.fetch_limit)
    batch = Batch(storage, job, options)
    try:
        status = batch.run()
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        batch.summary["error"], status = str(error), 1
    finally:
        storage.remove(storage.work)
        storage.spark.stop()
    text = json.dumps(batch.summary, indent=2)
    print(text)
    if options.fetch:
        options.fetch.mkdir(parents=True, exist_ok=True)
        (options.fetch / "summary.json").write_text(text, encoding="utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main())
