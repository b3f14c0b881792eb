"""Runs the programs of a job side by side, and sums up what happened."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from data import Data
from graph import Graph
from inputs import DIFFERENT_FROM, SAME_AS, Inputs, matching
from job import Job, Program
from knowledge import add_program, clashes, close
from ntriples import TYPE
from oracle import Oracle, Refused
from sql import quote
from steps import Steps
from storage import Storage, TooLarge, lines_in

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
