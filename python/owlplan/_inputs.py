"""From paths, texts and rdflib's graphs to what the library reads."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import rdflib

    from ._native import _Source


@dataclass(frozen=True)
class Text:
    """An input in memory. `name` stands for its file, in messages and as the name of a plan."""

    content: str
    name: str | None = None


Path: TypeAlias = str | os.PathLike[str]
Input: TypeAlias = "Path | Text | rdflib.Graph"
Inputs: TypeAlias = "Input | Iterable[Input]"

_NO_PATH = re.compile(r"[\n<{]|:-|\w:\w*\s|^\s*$|^\s*\w+\(")
_FILE_NAME = re.compile(r"[^\n<{]*\w\)?\.[A-Za-z]\w{1,5}")


def _is_graph(value: object) -> bool:
    return "rdflib" in sys.modules and isinstance(value, sys.modules["rdflib"].Graph)


def source(value: Any, name: str) -> _Source:
    """A string is a path if that exists, or has nothing that only a text would."""
    if isinstance(value, Text):
        return value.name or name, value.content
    if _is_graph(value):
        if value.context_aware:
            return f"{name}.trig", value.serialize(format="trig")
        prefixes = "".join(f"@prefix {it}: <{iri}> .\n" for it, iri in value.namespaces())
        return f"{name}.ttl", prefixes + value.serialize(format="nt")
    if isinstance(value, io.IOBase):
        raise TypeError(f"give the {name} as a path or a text, and not as an open file")
    is_text = isinstance(value, str) and _NO_PATH.search(value) and not _FILE_NAME.fullmatch(value)
    if is_text and not os.path.exists(value):
        return name, value
    return os.fspath(value), None


def sources(values: Any, name: str) -> list[_Source]:
    if isinstance(values, str | os.PathLike | Text | io.IOBase) or _is_graph(values):
        return [source(values, name)]
    return [source(value, f"{name}{number}") for number, value in enumerate(values, 1)]


def request(value: Path | Text, name: str) -> _Source:
    """A query or an update is a text, unless it is an existing file or named like one."""
    if not isinstance(value, str):
        return source(value, name)
    is_file = "{" not in value and (
        value.endswith((".rq", ".ru", ".sparql")) or os.path.isfile(value)
    )
    return (value, None) if is_file else (name, value)


def strings(values: str | Iterable[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(values)


def size(value: int | str | None) -> int | None:
    if not isinstance(value, str):
        return value
    parts = re.fullmatch(r"\s*([\d.]+)\s*([KMGT]?)I?B?\s*", value.upper())
    if not parts:
        raise ValueError(f"{value!r} is not a size such as 600M or 8G")
    return int(float(parts[1]) * 1024 ** ["", *"KMGT"].index(parts[2]))


def span(seconds: float | None) -> timedelta | None:
    if seconds is not None and seconds < 0:
        raise ValueError(f"{seconds} is not a number of seconds")
    return None if seconds is None else timedelta(seconds=seconds)
