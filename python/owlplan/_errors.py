"""Exceptions and warnings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from ._native import _Report


class _Placed(Exception):
    message: str = ""
    """The cause alone."""
    file: str = ""
    """The name of the input."""
    line: int | None = None
    """From 1, where that is known."""
    column: int | None = None
    """From 1, in characters, where that is known."""
    hint: str | None = None
    """A way out."""


class Error(_Placed):
    """Anything that owlplan raises. It has `message`, `file`, `line`, `column` and `hint`."""


class InputError(Error, ValueError):
    """An ontology, a query, data or an option is malformed or not supported."""


class InconsistentError(Error):
    """The knowledge base is inconsistent, or a change would make it so."""


class FileError(Error, OSError):
    """A file or a store cannot be read or written."""


class _MissingFileError(FileError, FileNotFoundError):
    pass


class TimeLimitError(Error, TimeoutError):
    """Work has passed its `timeout`."""


class MemoryLimitError(Error):
    """Work would have passed its limit on `memory`."""


class InternalError(Error):
    """A fault in owlplan itself."""


class OwlplanWarning(_Placed, UserWarning):
    """Something to know, such as that answers may be missing. It has the fields of an `Error`."""


_KINDS: dict[str, type[Error]] = {
    "input": InputError,
    "inconsistent": InconsistentError,
    "io": FileError,
    "missing": _MissingFileError,
    "time": TimeLimitError,
    "memory": MemoryLimitError,
    "internal": InternalError,
}
_P = TypeVar("_P", bound=_Placed)


def _placed(kind: type[_P], report: _Report) -> _P:
    made = kind(report[1])
    made.message, made.file, made.line, made.column, made.hint = report[2:]
    return made


def error_of(report: _Report) -> Error:
    return _placed(_KINDS[report[0]], report)


def error_of_file(file: str, error: OSError) -> Error:
    kind, cause = "missing" if isinstance(error, FileNotFoundError) else "io", str(error.strerror)
    return error_of((kind, f"{file}: {cause}", cause, file, None, None, None))


def warn(reports: Iterable[_Report]) -> None:
    """Warns at the first caller outside this package."""
    for report in reports:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(_placed(OwlplanWarning, report), stacklevel=level)
