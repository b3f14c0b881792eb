"""Answers SPARQL queries over RDF, with all that follows from an OWL 2 ontology.

kb = owlplan.KnowledgeBase(ontology="orchestra.ttl", data=["data.ttl"])
kb.query("SELECT ?x { ?x a :Musician }").to_pandas()
"""

from ._errors import (
    Error,
    FileError,
    InconsistentError,
    InputError,
    InternalError,
    MemoryLimitError,
    OwlplanWarning,
    TimeLimitError,
)
from ._explanation import Explanation
from ._inputs import Text
from ._knowledge_base import KnowledgeBase, Updated, why_inconsistent
from ._native import VERSION
from ._plans import Plan, Plans, plan
from ._rows import Row, Rows
from ._store import Store, compact, load
from ._terms import IRI, BlankNode, Literal, Term

__version__ = VERSION
__all__ = [
    "IRI",
    "BlankNode",
    "Error",
    "Explanation",
    "FileError",
    "InconsistentError",
    "InputError",
    "InternalError",
    "KnowledgeBase",
    "Literal",
    "MemoryLimitError",
    "OwlplanWarning",
    "Plan",
    "Plans",
    "Row",
    "Rows",
    "Store",
    "Term",
    "Text",
    "TimeLimitError",
    "Updated",
    "compact",
    "load",
    "plan",
    "why_inconsistent",
]
