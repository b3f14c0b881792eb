"""A line that shows how far long work has got."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Show: TypeAlias = Callable[[str, int, int | None], object]
Progress: TypeAlias = bool | Show | None

# Work that takes fewer seconds than this shows nothing.
_PATIENCE = 1.0


@contextmanager
def shown(progress: Progress) -> Iterator[Show | None]:
    """By default there is a line on a terminal and in a notebook."""
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not isinstance(progress, bool) or not progress:
        yield progress or None
        return
    start, last = time.monotonic(), ""

    def show(phase: str, done: int, total: int | None) -> None:
        nonlocal last
        line = f"{phase}: {done / total:.0%}" if total else f"{phase} ..."
        if line != last and time.monotonic() - start >= _PATIENCE:
            print(f"\r{line:{len(last)}}", end="", file=sys.stderr, flush=True)
            last = line

    try:
        yield show
    finally:
        if last:
            print(f"\r{'':{len(last)}}\r", end="", file=sys.stderr, flush=True)
