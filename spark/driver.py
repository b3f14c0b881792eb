"""Evaluates owlplan's plans on Apache Spark.

    spark-submit driver.py --data DATA.nt[.gz]... --out FOLDER

The plans are in job.json, beside this file or sent with `--files`. Each query's answers go to
FOLDER/<query>/part-*, as lines of tab-separated terms. The exit status is 1 if the data or a query
failed, and 3 if the knowledge base is inconsistent.
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from pyspark.sql import SparkSession

from batch import Batch
from job import FORMAT_VERSION, Job
from sql import BUCKETS
from storage import Storage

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
    if int(spark.version.split(".")[0]) < 4:
        sys.exit(f"this is Spark {spark.version}, and the job needs Spark 4 or later")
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
