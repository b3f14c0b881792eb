"""What `why` gives."""

from __future__ import annotations

import json
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._native import _Explained


class Explanation:
    """Why a fact follows, or a knowledge base is inconsistent. It prints as `owlplan why` does."""

    holds: bool
    """Whether the fact follows, or the knowledge base is inconsistent. It is its truth too."""
    proofs: list[dict[str, Any]]
    """Each with its `steps` and its `justification`, as `owlplan why --json` has them."""
    hints: list[str]
    """What may keep a fact from following."""
    ontologies: list[str]
    """Each justification in functional syntax, for any reasoner to check."""

    def __init__(self, explained: _Explained) -> None:
        self.holds, self._text, fields, self.ontologies = explained
        parsed = json.loads(fields)
        self.proofs, self.hints = parsed["proofs"], parsed.get("hints", [])

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return self._text.rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._text)}</pre>"
