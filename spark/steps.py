"""The steps after a program that stay on the cluster. An unbound variable is the empty string."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from job import Program
from oracle import Oracle
from sql import as_columns, columns, quote, union_all
from storage import Storage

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
