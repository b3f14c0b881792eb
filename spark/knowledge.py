"""The data under an ontology: with its individuals merged, and ready for programs."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

from graph import Graph, premises
from inputs import DIFFERENT_FROM, SAME_AS, SOMEONE, Inputs, constants
from job import Component, Program, Term
from oracle import Refused
from sql import Relation, as_columns, columns, quote, union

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
