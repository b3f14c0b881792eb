"""Asks owlplan what only it knows: the values of literals, built-ins and SPARQL's functions. Only
distinct terms go to it, and its rows are joined with the data on the cluster."""

from __future__ import annotations

import json
import shutil
import subprocess
from typing import Any


class Refused(Exception):
    """Something cannot be evaluated, and trying again would not help."""


class Oracle:
    def __init__(self, program: str) -> None:
        self.program = program

    def ask(self, question: dict[str, Any], rows: list[list[str]]) -> list[list[str]]:
        if not shutil.which(self.program):
            raise Refused("it looks into literals, which takes owlplan on the driver's machine")
        lines = [json.dumps(question), *("\t".join(row) for row in rows)]
        text = "".join(f"{line}\n" for line in lines).encode()
        done = subprocess.run([self.program, "__spark"], input=text, capture_output=True)
        if done.returncode:
            raise Refused(done.stderr.decode(errors="replace").strip())
        return [line.split("\t") for line in done.stdout.decode().split("\n")[:-1]]
