"""Evaluates owlplan's plans on Apache Spark.

    spark-submit driver.py --data DATA.nt[.gz]... --out FOLDER

The plans are in job.json, beside this file or sent with `--files`. Each query's answers go to
FOLDER/<query>/part-*, as lines of tab-separated terms. The exit status is 1 if the data or a query
failed, and 3 if the knowledge base is inconsistent.
"""

from __future__ import annotations

import argparse
import json
import re
import sys
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict
from urllib.parse import unquote, urlparse

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

FORMAT_VERSION = 1
# A relation is broadcast if the statistics say that it is small, and it really has at most this.
BROADCAST_ROWS = 100_000

OWL = "http://www.w3.org/2002/07/owl#"
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
STRING = "<http://www.w3.org/2001/XMLSchema#string>"
THING = f"1<{OWL}Thing>"

# The relations of the loaded data that hold no facts. Those that do count from 0.
IGNORED, INVALID, SAME_AS, AXIOM, BLANK = -1, -2, -3, -4, -5


class Term(TypedDict, total=False):
    variable: str
    constant: str


class Atom(TypedDict):
    predicate: str
    terms: list[Term]


class Rule(TypedDict):
    head: Atom
    body: list[Atom]
    different: list[list[Term]]


class Component(TypedDict):
    recursive: bool
    rules: list[Rule]


class Program(TypedDict):
    name: str
    is_check: bool
    variables: list[str]
    inputs: dict[str, str]
    small: list[str]
    components: list[Component]


class Job(TypedDict):
    format_version: int
    assertions: list[list[str]]
    programs: list[Program]
    covered: dict[str, int]
    schema: str
    axioms: str


# N-Triples -----------------------------------------------------------------------------------

ABSOLUTE = r'<[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*>'
# The lines that are canonical already, and that the JVM only splits. Bad UTF-8 shows as U+FFFD.
CANONICAL = (
    rf"\A(?![^\ufffd]*+\ufffd){ABSOLUTE} {ABSOLUTE} (?:{ABSOLUTE}|"
    rf'"[^"\\\x00-\x1f\x7f\ufffe\uffff]*"'
    rf"(?:@[a-z]+(?:-[a-z0-9]+)*|\^\^(?!\Q{STRING}\E){ABSOLUTE})?) \.\z"
)
NODE = r"<[^>]*>|_:[\w:](?:[\w:.\u00b7\u0300-\u036f-]*[\w:\u00b7\u0300-\u036f-])?"
STATEMENT = re.compile(
    rf'\ufeff*[ \t]*(?:({NODE})[ \t]*(<[^>]*>)[ \t]*(?:({NODE})|"((?:[^"\\]|\\.)*)"[ \t]*'
    r"(?:@([A-Za-z]+(?:-[A-Za-z0-9]+)*)|\^\^[ \t]*(<[^>]*>))?)[ \t]*\.[ \t]*)?(?:#.*)?"
)
ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "f": "\f", "r": "\r", '"': '"', "\\": "\\"}
ESCAPED = {ord(character): f"\\{letter}" for letter, character in ESCAPES.items()}
QUOTING = {code: f"\\u{code:04X}" for code in [*range(0x20), 0x7F, 0xFFFE, 0xFFFF]} | ESCAPED


def unescape(text: str) -> str:
    def replace(match: re.Match[str]) -> str:
        escape = match[1]
        if len(escape) > 1:
            return chr(int(escape[1:], 16))
        if escape != "'" and escape not in ESCAPES:
            raise ValueError(f"the escape \\{escape} is not valid")
        return ESCAPES.get(escape, escape)

    text = re.sub(r"\\(u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8}|.)", replace, text)
    # Some tools write a character as its two surrogates.
    return text.encode("utf-16", "surrogatepass").decode("utf-16")


def node(text: str, file: int) -> str:
    if text.startswith("_:"):
        return f"_:f{file}_{text[2:]}"
    iri = unescape(text)
    if not re.fullmatch(ABSOLUTE, iri):
        raise ValueError(f"{text} is not a valid absolute IRI")
    return iri


def normalise(line: bytes, file: int) -> list[str]:
    """The canonical terms of a line, none if it has no triple, or only the cause if it is bad."""
    try:
        match = STATEMENT.fullmatch(line.decode())
        if not match:
            return ["this is not a line of N-Triples"]
        subject, predicate, resource, value, language, datatype = match.groups()
        # `<>` is the file itself, whose header the LUBM generator writes in this way.
        if subject in (None, "<>"):
            return []
        if resource:
            last = node(resource, file)
        else:
            last = f'"{unescape(value).translate(QUOTING)}"'
            if language:
                last += f"@{language.lower()}"
            elif datatype and node(datatype, file) != STRING:
                last += f"^^{node(datatype, file)}"
        return [node(subject, file), node(predicate, file), last]
    except (ValueError, OverflowError) as error:
        return [str(error)]


# Storage -------------------------------------------------------------------------------------


@dataclass
class Relation:
    """At least one tuple, in the columns c0, c1 and so on. With arity 0 there is a dummy c0."""

    frame: DataFrame
    rows: int


class Storage:
    """Files that outlive any executor. A relation that is read back from one has no lineage."""

    def __init__(self, spark: SparkSession, work: str) -> None:
        self.spark = spark
        self.work = f"{work}/_work-{uuid.uuid4().hex}"
        self.written = 0

    def hadoop(self, url: str) -> tuple[Any, Any]:
        """The file system of a URL, and its path there."""
        context: Any = self.spark.sparkContext
        path = context._jvm.org.apache.hadoop.fs.Path(url)
        return path.getFileSystem(context._jsc.hadoopConfiguration()), path

    def files(self, url: str) -> list[str]:
        """The files that a file, a folder or a pattern names."""
        system, path = self.hadoop(url)
        if system.exists(path) and system.getFileStatus(path).isFile():
            return [system.makeQualified(path).toString()]
        found = system.listStatus(path) if system.exists(path) else system.globStatus(path)
        if not found:
            raise FileNotFoundError(f"{url}: no such file")
        paths = [status.getPath() for status in found]
        visible = sorted(path.toString() for path in paths if path.getName()[0] not in "._")
        return [file for child in visible for file in self.files(child)]

    def fresh(self) -> str:
        self.written += 1
        return f"{self.work}/{self.written}"

    def read(self, paths: list[str], columns: list[str]) -> DataFrame:
        schema = ", ".join(f"{column} string" for column in columns)
        return self.spark.read.schema(schema).parquet(*map(literally, paths))

    def checkpoint(self, frame: DataFrame) -> tuple[str, int]:
        path = self.fresh()
        frame.write.parquet(path)
        return path, self.read([path], frame.columns).count()

    def remove(self, url: str) -> None:
        system, path = self.hadoop(url)
        system.delete(path, True)

    def remove_answers(self, url: str) -> None:
        system, path = self.hadoop(url)
        if system.exists(path) and not system.exists(self.hadoop(f"{url}/_SUCCESS")[1]):
            raise FileExistsError(f"{url} exists, and is not a folder of answers")
        self.remove(url)

    def move(self, source: str, target: str) -> None:
        system, path = self.hadoop(target)
        system.mkdirs(path.getParent())
        if not system.rename(self.hadoop(source)[1], path):
            raise OSError(f"cannot write {target}")

    def fetch(self, url: str, local: Path) -> None:
        system, path = self.hadoop(url)
        system.copyToLocalFile(False, path, self.hadoop(f"file:{local.absolute()}")[1], True)


def literally(path: str) -> str:
    """Spark takes each path that it reads for a pattern."""
    return re.sub(r"([*?\[\]{}\\])", r"\\\1", path)


# Loading -------------------------------------------------------------------------------------


class Data:
    """The database, read once, and stored by class and property."""

    def __init__(self, storage: Storage, job: Job, urls: list[str]) -> None:
        self.storage = storage
        self.files = [file for url in urls for file in storage.files(url)]
        keys = {key for program in job["programs"] for key in program["inputs"].values()}
        self.numbers = {key: number for number, key in enumerate(sorted(keys))}
        self.path = storage.fresh()
        self.route(self.triples(job), job).write.partitionBy("relation").parquet(self.path)
        stored = storage.spark.read.schema("c0 string, c1 string, is_triple boolean, relation int")
        self.stored = stored.parquet(literally(self.path))
        tally = self.stored.groupBy("relation").agg(F.count("*"), F.count_if("is_triple")).collect()
        self.counts: dict[int, int] = {relation: rows for relation, rows, _ in tally}
        self.triple_count = sum(triples for _, _, triples in tally) - len(job["assertions"])

    def triples(self, job: Job) -> DataFrame:
        numbers = {re.sub("^[^/]*(//[^/]*)?", "", file): n for n, file in enumerate(self.files)}

        @F.udf("array<string>")
        def parse(line: bytes | None, file: str | None) -> list[str] | None:
            if line is None or file is None:
                return None
            terms = normalise(bytes(line), numbers[unquote(urlparse(file).path)])
            return [*terms, unquote(file)] if len(terms) == 1 else terms

        spark, line = self.storage.spark, F.col("value")
        lines = spark.read.text([literally(file) for file in self.files])
        lines = lines.select(line, F.when(~line.rlike(CANONICAL), F.input_file_name()).alias("odd"))
        odd = parse(F.when(F.col("odd").isNotNull(), line.cast("binary")), "odd")
        plain = F.split(line.substr(F.lit(1), F.length(line) - 2), " ", 3)
        asserted = spark.createDataFrame([(t,) for t in job["assertions"]], "terms array<string>")
        return lines.select(F.coalesce(odd, plain).alias("terms")).union(asserted)

    def route(self, triples: DataFrame, job: Job) -> DataFrame:
        """Gives each triple its relation. An invalid line has its cause and its file as terms."""
        size, (subject, predicate, last) = F.size("terms"), (F.get("terms", n) for n in range(3))
        typed = predicate == TYPE
        key = F.when(typed, F.concat(F.lit("1"), last)).otherwise(F.concat(F.lit("2"), predicate))
        covered = job["covered"]
        rows = [(k, self.numbers.get(k), covered.get(k, 0)) for k in {*self.numbers, *covered}]
        known = self.storage.spark.createDataFrame(rows, "key string, number int, covered int")
        joined = triples.withColumn("key", key).join(F.broadcast(known), "key", "left")
        relation = (
            F.when(size == 0, BLANK)
            .when(size == 2, INVALID)
            .when((predicate == f"<{OWL}sameAs>") & (subject != last), SAME_AS)
            .when(F.col("key").rlike(job["axioms"]), AXIOM)
            .otherwise(F.coalesce("number", F.lit(IGNORED)))
        )

        def row(relation: Column, c0: Column, c1: Column, is_triple: Column) -> Column:
            columns = {"relation": relation, "c0": c0, "c1": c1, "is_triple": is_triple}
            return F.struct([value.alias(name) for name, value in columns.items()])

        kept = (relation >= 0) | (relation == INVALID)
        second = F.when(size == 2, predicate).when(kept & ~typed, last)
        facts = [row(relation, F.when(kept, subject), second, size == 3)]
        if THING in self.numbers:
            # Rules find the other individuals.
            found = F.coalesce("covered", F.lit(0))
            is_data = (size == 3) & ~F.col("key").rlike(job["schema"])
            is_new = [found < 1, (found < 2) & ~typed & ~last.startswith('"')]
            for term, new in zip((subject, last), is_new):
                thing = row(F.lit(self.numbers[THING]), term, F.lit(None), F.lit(False))
                facts.append(F.when(is_data & new, thing))
        return joined.select(F.inline(F.array_compact(F.array(facts))))

    def relation(self, key: str) -> Relation | None:
        number = self.numbers[key]
        if number not in self.counts:
            return None
        frame = self.storage.read([f"{self.path}/relation={number}"], columns(int(key[0])))
        return Relation(frame, self.counts[number])

    def invalid(self, with_line: bool) -> dict[str, Any] | None:
        """One bad line. Spark does not number lines, so that takes a second look at its file."""
        bad = self.stored.where(F.col("relation") == INVALID).orderBy("c1", "c0")
        first = bad.first() if INVALID in self.counts else None
        if first is None:
            return None
        cause, line = first["c0"], None
        if with_line:
            lines = self.storage.spark.read.text(literally(first["c1"]))
            raw = lines.select(F.col("value").cast("binary")).rdd.zipWithIndex()
            parsed = raw.map(lambda pair: (normalise(bytes(pair[0][0]), 0), pair[1] + 1))
            (cause,), line = parsed.filter(lambda pair: len(pair[0]) == 1).first()
        return {"file": re.sub("^file:(//)?", "", first["c1"]), "line": line, "cause": cause}


# Evaluation ----------------------------------------------------------------------------------


def columns(arity: int) -> list[str]:
    return [f"c{n}" for n in range(max(arity, 1))]


def variables(terms: list[Term]) -> list[str]:
    return [term["variable"] for term in terms if "variable" in term]


def union(frames: list[DataFrame]) -> DataFrame:
    """Balanced, so that the plan of many rules is not deep."""
    half = len(frames) // 2
    return union(frames[:half]).union(union(frames[half:])) if half else frames[0]


class Evaluation:
    """One program, a component of its dependency graph at a time."""

    def __init__(self, storage: Storage, data: Data, program: Program, hints: bool) -> None:
        self.storage = storage
        self.small = set(program["small"] if hints else [])
        stored = {name: data.relation(key) for name, key in program["inputs"].items()}
        self.relations = {name: relation for name, relation in stored.items() if relation}
        for component in program["components"]:
            self.fixpoint(component)

    def fixpoint(self, component: Component) -> None:
        """Semi-naive: after the first round, one atom of each join reads only new tuples."""
        rules = component["rules"]
        parts: dict[str, list[str]] = {rule["head"]["predicate"]: [] for rule in rules}
        derived = {name: [self.relations[name].frame] for name in parts if name in self.relations}
        if not component["recursive"] and not derived and all(map(is_fact, rules)):
            self.relations[rules[0]["head"]["predicate"]] = self.table(rules)
            return
        for rule in rules:
            self.apply(rule, {}, derived)
        while derived:
            deltas = {}
            for name, frames in derived.items():
                new = union(frames).distinct()
                if parts[name]:
                    new = new.join(self.relations[name].frame, new.columns, "left_anti")
                path, rows = self.storage.checkpoint(new)
                if rows:
                    deltas[name] = Relation(self.storage.read([path], new.columns), rows)
                    rows += self.relations[name].rows if parts[name] else 0
                    parts[name].append(path)
                    self.relations[name] = Relation(
                        self.storage.read(parts[name], new.columns), rows
                    )
            derived = {}
            for rule in rules:
                for at, atom in enumerate(rule["body"]):
                    if atom["predicate"] in deltas:
                        self.apply(rule, {at: deltas[atom["predicate"]]}, derived)

    def table(self, facts: list[Rule]) -> Relation:
        names = columns(len(facts[0]["head"]["terms"]))
        rows = [
            F.struct(*select(fact["head"], lambda term: F.lit(term["constant"]))) for fact in facts
        ]
        return Relation(
            self.storage.spark.range(0, 1, 1, 1).select(F.inline(F.array(rows))).toDF(*names),
            len(rows),
        )

    def apply(
        self, rule: Rule, deltas: dict[int, Relation], derived: dict[str, list[DataFrame]]
    ) -> None:
        """Adds what a rule derives, by joins in the planned order."""
        body = rule["body"]
        if any(atom["predicate"] not in self.relations for atom in body):
            return
        tested = [term for pair in rule["different"] for term in pair]
        names = dict.fromkeys(name for atom in body for name in variables(atom["terms"]))
        column = {name: f"v{number}" for number, name in enumerate(names)}
        frame = self.storage.spark.range(0, 1, 1, 1).select()
        for at, atom in enumerate(body):
            later = [term for other in [rule["head"], *body[at + 1 :]] for term in other["terms"]]
            needed = {column[name] for name in variables(later + tested)}
            relation = deltas.get(at, self.relations[atom["predicate"]])
            right = match(atom, relation.frame, column)
            if (
                atom["predicate"] in self.small
                and relation.rows <= BROADCAST_ROWS
                and len(body) > 1
            ):
                right = F.broadcast(right)
            shared = [name for name in right.columns if name in frame.columns]
            adds = any(name in needed and name not in shared for name in right.columns)
            if at == 0:
                frame = right
            elif shared:
                frame = frame.join(right, shared, "inner" if adds else "left_semi")
            else:
                frame = frame.crossJoin(right if adds else right.limit(1))
            kept = [name for name in frame.columns if name in needed]
            if adds and len(kept) < len(frame.columns) and 0 < at < len(body) - 1:
                frame = frame.select(kept).withColumn("matched", F.lit(True)).distinct()
            frame = frame.select(kept)

        def value(term: Term) -> Column:
            return (
                F.col(column[term["variable"]]) if "variable" in term else F.lit(term["constant"])
            )

        for left, other in rule["different"]:
            frame = frame.where(value(left) != value(other))
        derived.setdefault(rule["head"]["predicate"], []).append(
            frame.select(select(rule["head"], value))
        )


def is_fact(rule: Rule) -> bool:
    return not rule["body"] and not rule["different"]


def select(head: Atom, value: Callable[[Term], Column]) -> list[Column]:
    values = [value(term) for term in head["terms"]] or [F.lit("")]
    return [column.alias(f"c{n}") for n, column in enumerate(values)]


def match(atom: Atom, frame: DataFrame, column: dict[str, str]) -> DataFrame:
    """The tuples that fit the atom, with a column for each of its variables."""
    first: dict[str, Column] = {}
    for position, term in enumerate(atom["terms"]):
        here = F.col(f"c{position}")
        if "constant" in term:
            frame = frame.where(here == F.lit(term["constant"]))
        elif first.setdefault(term["variable"], here) is not here:
            frame = frame.where(here == first[term["variable"]])
    return frame.select([value.alias(column[name]) for name, value in first.items()])


def answer(storage: Storage, data: Data, program: Program, hints: bool) -> tuple[str, int]:
    """Writes a program's answers to a new folder, and counts them."""
    answers = Evaluation(storage, data, program, hints).relations.get("answer")
    frame = answers.frame if answers else storage.spark.range(0).select(F.lit("").alias("c0"))
    path = storage.fresh()
    frame.select(F.concat_ws("\t", *frame.columns)).write.text(path)
    return path, answers.rows if answers else 0


def evaluate(storage: Storage, data: Data, program: Program) -> tuple[str, int]:
    try:
        return answer(storage, data, program, hints=True)
    except Exception as error:
        # Few rows can still be too many bytes to broadcast.
        print(f"{program['name']}: trying again without broadcasts: {error}", file=sys.stderr)
        storage.spark.conf.set("spark.sql.autoBroadcastJoinThreshold", "-1")
        return answer(storage, data, program, hints=False)


# The job -------------------------------------------------------------------------------------


def run(storage: Storage, job: Job, options: argparse.Namespace) -> tuple[dict[str, Any], int]:
    """The summary and the exit status."""
    programs = [p for p in job["programs"] if not (p["is_check"] and options.assume_consistent)]
    for program in programs:
        storage.remove_answers(f"{options.out}/{program['name']}")
    data = Data(storage, job, options.data)
    results: dict[str, dict[str, Any]] = {}
    summary = {
        "triples": data.triple_count,
        "invalid": data.counts.get(INVALID, 0),
        "first_invalid": data.invalid(with_line=not options.skip_invalid),
        "same_as": data.counts.get(SAME_AS, 0),
        "axioms": data.counts.get(AXIOM, 0),
        "programs": results,
    }
    if summary["invalid"] and not options.skip_invalid:
        return summary, 1
    status = 0
    for program in programs:
        name, start = program["name"], time.monotonic()
        folder = f"{options.out}/{name}"
        try:
            path, count = evaluate(storage, data, program)
            if options.fetch and (program["is_check"] or not options.partitioned):
                storage.fetch(path, options.fetch / "answers" / name)
            elif count or not program["is_check"]:
                storage.move(path, folder)
            results[name] = {
                "answers": count,
                "seconds": time.monotonic() - start,
                "folder": folder,
            }
        except Exception as error:
            results[name], status = {"error": "\n".join(str(error).splitlines()[:2])}, 1
        if program["is_check"] and results[name].get("answers") != 0:
            return summary, status or 3
    return summary, status


def arguments() -> argparse.Namespace:
    beside = Path(__file__).with_name("job.json")
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--data", nargs="+", required=True, help="N-Triples files, folders or patterns"
    )
    parser.add_argument("--out", required=True, help="a folder that every executor can write to")
    parser.add_argument(
        "--work", help="where intermediate relations go, on the file system of --out"
    )
    parser.add_argument("--job", type=Path, default=beside if beside.exists() else Path("job.json"))
    parser.add_argument("--skip-invalid", action="store_true", help="count bad lines, and go on")
    parser.add_argument("--assume-consistent", action="store_true", help="skip the check")
    parser.add_argument(
        "--fetch", type=Path, help="copy the answers and the summary to this local folder"
    )
    parser.add_argument(
        "--partitioned", action="store_true", help="with --fetch, leave the answers in --out"
    )
    return parser.parse_args()


def main() -> int:
    options = arguments()
    job: Job = json.loads(options.job.read_text(encoding="utf-8"))
    if job["format_version"] != FORMAT_VERSION:
        sys.exit(
            f"{options.job} has version {job['format_version']}; use the driver written with it"
        )
    spark = SparkSession.builder.appName("owlplan").getOrCreate()
    context = spark.sparkContext
    context.setLogLevel("ERROR")
    if str(context.master).startswith("local") and not context.getConf().contains(
        "spark.sql.shuffle.partitions"
    ):
        spark.conf.set("spark.sql.shuffle.partitions", 4 * context.defaultParallelism)
    storage = Storage(spark, options.work or options.out)
    try:
        summary, status = run(storage, job, options)
    except OSError as error:
        sys.exit(f"error: {error}")
    finally:
        storage.remove(storage.work)
        spark.stop()
    text = json.dumps(summary, indent=2)
    print(text)
    if options.fetch:
        options.fetch.mkdir(parents=True, exist_ok=True)
        (options.fetch / "summary.json").write_text(text, encoding="utf-8")
    return status


if __name__ == "__main__":
    sys.exit(main())
