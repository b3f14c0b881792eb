"""Files that outlive any executor. A relation that is read back from one has no lineage."""

from __future__ import annotations

import itertools
import re
import tempfile
import uuid
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from sql import Relation, columns, quote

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
