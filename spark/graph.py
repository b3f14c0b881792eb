"""The work of a batch as one graph. Predicates with the same rules over the same relations are one
node, whatever their programs. A node is stored only if it is recursive or is read several times."""

from __future__ import annotations

import json
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from job import Atom, Component, Rule
from rules import derive
from sql import Relation, columns, union
from storage import Storage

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
