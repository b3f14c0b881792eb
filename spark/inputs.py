"""The relations that programs read: classes and properties, and those that no triple states."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Iterable
from typing import Any

from aliases import Aliases
from data import Data
from graph import arity_of, premises
from job import Job, Program
from ntriples import TYPE
from oracle import Oracle
from sql import Relation, columns, is_literal, union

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
        if kind == "blank_nodes":
            properties = [it for it in self.data.tallies if it[0] == "2"]
            ends = union([self.data.select([it], properties) for it in ("c0", "c1")])
            return where(ends, "startswith(c0, '_')")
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
