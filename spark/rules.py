"""One rule as a query: a chain of joins in the planned order."""

from __future__ import annotations

from collections.abc import Iterable

from job import Atom, Rule, Term
from sql import Relation, as_columns, quote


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
