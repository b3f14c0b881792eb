"""RDF terms, and Python's values for them."""

from __future__ import annotations

import base64
import json
import math
import numbers
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from ._native import _Raw

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XSD = "http://www.w3.org/2001/XMLSchema#"
STRING = XSD + "string"


@dataclass(frozen=True, slots=True)
class IRI:
    """An absolute IRI."""

    value: str

    def __str__(self) -> str:
        return self.value

    def n3(self) -> str:
        """As N-Triples and SPARQL write it."""
        return f"<{self.value}>"

    def to_python(self) -> str:
        """Its text."""
        return self.value


@dataclass(frozen=True, slots=True)
class BlankNode:
    """A blank node, by its label in a store."""

    value: str

    def __str__(self) -> str:
        return self.n3()

    def n3(self) -> str:
        """As N-Triples writes it."""
        return f"_:{self.value}"

    def to_python(self) -> str:
        """Its label, after `_:`."""
        return self.n3()


@dataclass(frozen=True, slots=True)
class Literal:
    """A literal as it was written: its text, and the IRI of its datatype or its language."""

    value: str
    datatype: str = STRING
    language: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.value, str) or not isinstance(self.datatype, str):
            raise TypeError("the text of a literal and the IRI of its datatype are strings")
        if self.language is not None:
            object.__setattr__(self, "datatype", RDF + "langString")
            object.__setattr__(self, "language", self.language.lower())

    def __str__(self) -> str:
        return self.value

    def n3(self) -> str:
        """As N-Triples and SPARQL write it."""
        quoted = json.dumps(self.value, ensure_ascii=False)
        if self.language:
            return f"{quoted}@{self.language}"
        return quoted if self.datatype == STRING else f"{quoted}^^<{self.datatype}>"

    def to_python(self) -> Any:
        """Its number, truth value, date, time, duration or bytes, or else its text."""
        try:
            # Python would read 1_0 as a number.
            return _READERS.get("" if "_" in self.value else self.datatype, str)(self.value)
        except (ArithmeticError, KeyError, ValueError):
            return self.value


Term: TypeAlias = IRI | BlankNode | Literal


def _iso(text: str) -> str:
    """Python 3.10 reads no Z, and fractions of three or six digits only."""
    return re.sub(r"\.(\d+)", lambda it: f".{it[1]:0<6.6}", text).replace("Z", "+00:00")


def _duration(text: str) -> timedelta:
    parts = re.fullmatch(r"(-?)P(?=.)(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?", text)
    if not parts:
        raise ValueError(text)
    days, hours, minutes, seconds = (float(it or 0) for it in parts.groups()[1:])
    return timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if parts[1] else 1)


_INTEGERS = """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger
    negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte"""
_BY_NAMES: dict[str, Callable[[str], Any]] = {
    _INTEGERS: int,
    "decimal": Decimal,
    "double float": float,
    "boolean": {"true": True, "1": True, "false": False, "0": False}.__getitem__,
    "date": date.fromisoformat,
    "time": lambda text: time.fromisoformat(_iso(text)),
    "dateTime dateTimeStamp": lambda text: datetime.fromisoformat(_iso(text)),
    "duration dayTimeDuration": _duration,
    "hexBinary": bytes.fromhex,
    "base64Binary": lambda text: base64.b64decode("".join(text.split()), validate=True),
}
_READERS = {XSD + name: read for names, read in _BY_NAMES.items() for name in names.split()}


def term_of(raw: _Raw | None) -> Term | None:
    if isinstance(raw, str):
        return IRI(raw)
    if raw is None:
        return None
    return BlankNode(raw[0]) if len(raw) == 1 else Literal(*raw)


def raw_of(value: object) -> _Raw:
    """The term that one of ours, one of rdflib's or a value stands for."""
    if isinstance(value, IRI):
        return value.value
    if isinstance(value, BlankNode):
        return (value.value,)
    if isinstance(value, Literal):
        return value.value, value.datatype, value.language
    if rdflib := sys.modules.get("rdflib"):
        if isinstance(value, rdflib.Literal):
            return str(value), str(value.datatype or STRING), value.language
        if isinstance(value, rdflib.URIRef | rdflib.BNode):
            return str(value) if isinstance(value, rdflib.URIRef) else (str(value),)
    if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.generic):
        # In nanoseconds, a time would become an integer.
        value = value.astype(value.dtype.str.replace("[ns]", "[us]")).item()
    text, datatype = _written(value)
    return text, XSD + datatype, None


def _written(value: object) -> tuple[str, str]:
    match value:
        case str():
            return value, "string"
        case bool():
            return str(value).lower(), "boolean"
        case numbers.Integral():
            return str(int(value)), "integer"
        case Decimal() if value.is_finite():
            return f"{value:f}", "decimal"
        case float():
            return "NaN" if math.isnan(value) else str(float(value)).replace("inf", "INF"), "double"
        # pandas has a missing time, which is not equal to itself.
        case datetime() if value != value:
            pass
        case datetime():
            return value.isoformat(), "dateTime"
        case date() | time():
            return value.isoformat(), "date" if isinstance(value, date) else "time"
        case timedelta():
            seconds = Decimal(abs(value) // timedelta(microseconds=1)) / 1_000_000
            return f"{'-' * (value.days < 0)}PT{seconds:f}S", "dayTimeDuration"
        case bytes():
            return base64.b64encode(value).decode(), "base64Binary"
    raise TypeError(f"{value!r} is no RDF term, and no value of one")
