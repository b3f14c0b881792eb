"""The main job: from an ontology and queries, or a Datalog program, to planned programs."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

from . import _native
from ._errors import Error, error_of, warn
from ._inputs import Input, Inputs, Path, source, sources, span, strings
from ._progress import Progress, shown
from ._store import Store, opened


@dataclass(frozen=True, repr=False)
class Plan:
    """One planned program."""

    name: str
    program: str
    """The annotated program, as in `<name>.asp`."""
    details: dict[str, Any]
    """Its orders, indices and costs, as in `<name>.plan.json`."""
    is_complete: bool
    """Whether it gives every certain answer."""
    is_optimal: bool
    """Whether no plan is better under the strategy, as the search has proved."""

    def __repr__(self) -> str:
        return self.program.rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.program)}</pre>"

    def _summary(self) -> str:
        doubts = [
            (", answers may be missing", self.is_complete),
            (", not proven optimal", self.is_optimal),
        ]
        sizes = ", ".join(f"{it}: {len(self.details[it])}" for it in ["rules", "indices"])
        return f"{self.name} ({sizes}{''.join(text for text, is_fine in doubts if not is_fine)})"


class Plans(Mapping[str, Plan]):
    """The plans of a job, by the names of their queries."""

    failures: dict[str, Error]
    """The queries that have no plan, and why. Each gets a warning too."""

    def __init__(self, native: _native.Plans) -> None:
        self._native = native
        self._plans = {
            name: Plan(name, program, json.loads(details), is_complete, is_optimal)
            for name, program, details, is_complete, is_optimal in native.plans()
        }
        self.failures = {name: error_of(report) for name, report in native.failures()}
        warn([*native.warnings(), *(report for _, report in native.failures())])

    def save(self, folder: Path) -> None:
        """Writes the files that the command would, for I-DLV or `owlplan run --plans`."""
        self._native.save(os.fspath(folder))

    def __getitem__(self, name: str) -> Plan:
        if name in self.failures:
            raise KeyError(name) from self.failures[name]
        return self._plans[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)

    def __repr__(self) -> str:
        return "\n".join(it._summary() for it in self.values())

    def _repr_html_(self) -> str:
        return "".join(
            f"<details><summary><code>{escape(it._summary())}</code></summary>"
            f"{it._repr_html_()}</details>"
            for it in self.values()
        )


def plan(
    subject: Input,
    queries: Inputs | None = None,
    *,
    goal: str | None = None,
    sample: Inputs = (),
    store: Store | Path | None = None,
    imports: Inputs = (),
    ignore_imports: str | Iterable[str] = (),
    rules: Inputs = (),
    shacl_rules: bool = False,
    bags: bool = False,
    unique_names: bool = True,
    check_datatypes: bool = False,
    target: Literal["idlv", "native"] = "idlv",
    strategy: str = "auto",
    hints: Input | None = None,
    without_passes: str | Iterable[str] = (),
    time_limit: float | None = None,
    progress: Progress = None,
) -> Plans:
    """Plans `queries` under the ontology `subject`, or with none the Datalog program `subject`.

    The options are those of the command. `time_limit` is the seconds of each plan's search.
    """
    options = {
        "subject": source(subject, "program" if queries is None else "ontology"),
        "is_program": queries is None,
        "queries": [] if queries is None else sources(queries, "query"),
        "goal": goal,
        "sample": sources(sample, "sample"),
        "store": None if store is None else opened(store)._native,
        "imports": sources(imports, "import"),
        "ignore_imports": strings(ignore_imports),
        "rules": sources(rules, "rules"),
        "shacl_rules": shacl_rules,
        "bags": bags,
        "unique_names": unique_names,
        "check_datatypes": check_datatypes,
        "target": target,
        "strategy": strategy,
        "hints": None if hints is None else source(hints, "hints"),
        "without_passes": strings(without_passes),
        "time_limit": span(time_limit),
    }
    with shown(progress) as show:
        native = _native.Plans(options, show)
    return Plans(native)
