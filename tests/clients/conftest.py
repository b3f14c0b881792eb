"""A server on the examples, with a few more triples. OWLPLAN names the binary."""

import os
import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
MORE = r"""
@prefix : <http://example.org/music#> .
:odd :note "<img src=x onerror='document.title=1'>\t\"é\"\r\n"@en .
""" + "".join(f":seat{n:03} :number {n} .\n" for n in range(120))


@pytest.fixture(scope="session")
def endpoint(tmp_path_factory):
    more = tmp_path_factory.mktemp("data") / "more.ttl"
    more.write_text(MORE, encoding="utf-8")
    command = [os.environ["OWLPLAN"], "serve", EXAMPLES / "orchestra.ttl", "--port", "0"]
    command += ["--data", EXAMPLES / "data.ttl", more]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield server.stdout.readline().strip()
        server.terminate()
    assert server.returncode == 0
