"""The contents of job.json. A key is `1<IRI>` for a class, and `2<IRI>` for a property."""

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
