import subprocess
import sys
import textwrap
from pathlib import Path

import owlplan
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
MUSIC = "http://example.org/music#"


@pytest.fixture
def kb():
    with owlplan.KnowledgeBase(
        ontology=EXAMPLES / "orchestra.ttl", data=[EXAMPLES / "data.ttl"]
    ) as it:
        yield it


def names(rows):
    """The rows as `a b; c d`, with local names."""
    return "; ".join(" ".join(str(it).removeprefix(MUSIC) for it in row) for row in rows)


def script(text, *arguments):
    """What some lines print in an interpreter of their own."""
    command = [sys.executable, "-c", textwrap.dedent(text), *map(str, arguments)]
    done = subprocess.run(command, cwd=EXAMPLES, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
