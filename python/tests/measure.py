"""Measures the package beside pyoxigraph, which must be installed. This is no test."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import owlplan
import pandas
import pyoxigraph

ROWS = 1_000_000
INTEGER = "<http://www.w3.org/2001/XMLSchema#integer>"
DATA = "".join(
    f'<http://example.org/person/{n}> <urn:name> "Person {n * 7919 % ROWS}" .\n'
    f'<http://example.org/person/{n}> <urn:age> "{n % 90}"^^{INTEGER} .\n'
    for n in range(ROWS)
)
TABLE = "SELECT ?x ?name ?age { ?x <urn:name> ?name ; <urn:age> ?age }"
SUM = "SELECT (SUM(STRLEN(?name)) AS ?n) { ?x <urn:name> ?name }"


def median(work, times):
    def once():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(times))


def main():
    kb = owlplan.KnowledgeBase(data=owlplan.Text(DATA, "data.nt"))
    kept = "SELECT ?name { <http://example.org/person/7> <urn:name> ?name }"
    print(f"a kept query: {1e6 * median(lambda: list(kb.query(kept)), 20_000):.0f} µs")
    bound, values = "SELECT ?name { ?x <urn:name> ?name }", iter(range(ROWS))

    def with_a_value():
        list(kb.query(bound, {"x": owlplan.IRI(f"http://example.org/person/{next(values)}")}))

    print(f"the same with a new value each time: {1e6 * median(with_a_value, 20_000):.0f} µs")

    peer = pyoxigraph.Store()
    peer.bulk_load(DATA, pyoxigraph.RdfFormat.N_TRIPLES)

    def of_peer():
        rows = [(x.value, name.value, int(age.value)) for x, name, age in peer.query(TABLE)]
        return pandas.DataFrame(rows, columns=["x", "name", "age"])

    print(f"a frame: {median(lambda: kb.query(TABLE).to_pandas(), 5):.2f} s")
    print(f"pyoxigraph's: {median(of_peer, 3):.2f} s")

    alone = owlplan.KnowledgeBase(store=kb.store, jobs=1)
    with ThreadPoolExecutor(2) as threads:
        one, two = (
            median(lambda n=n: list(threads.map(alone.query, [SUM] * n)), 9) for n in [1, 2]
        )
    print(f"two threads: {2 * one / two:.2f} times the rate of one")


if __name__ == "__main__":
    main()
