"""A server on the examples, with a few more triples. OWLPLAN names the binary."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
MORE = r"""
@prefix : <http://example.org/music#> .
:odd :note "<img src=x onerror='document.title=1'>\t\"é\"\r\n"@en .
:sum :formula "=1+1" .
:Violin <http://www.w3.org/2000/01/rdf-schema#label> "<img> fiddle"@en , "Geige"@de .
""" + "".join(f":seat{n:03} :number {n} .\n" for n in range(120))


@contextmanager
def serving(*options):
    command = [os.environ["OWLPLAN"], "serve", EXAMPLES / "orchestra.ttl", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()
    assert server.returncode == 0


@pytest.fixture(scope="session")
def endpoint(tmp_path_factory):
    more = tmp_path_factory.mktemp("data") / "more.ttl"
    more.write_text(MORE, encoding="utf-8")
    with serving(
        "--data", EXAMPLES / "data.ttl", more, "--queries", EXAMPLES / "queries"
    ) as address:
        yield address
