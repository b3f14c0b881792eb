"""Measures small writes on running endpoints, in turn, and the query that follows each.

--triples is a file of N-Triples in which {n} stands for the number of a write. Two writes in three
insert those triples, and the third deletes some that were inserted before.
"""

import argparse
import os
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path
from statistics import median, quantiles
from urllib.parse import urlsplit


def post(connection, path, kind, text):
    headers = {"Content-Type": f"application/sparql-{kind}", "Accept": "text/tab-separated-values"}
    start = time.perf_counter()
    connection.request("POST", path, text.encode(), headers)
    response = connection.getresponse()
    body = response.read()
    assert response.status < 300, body
    return 1e3 * (time.perf_counter() - start), body


def fsync(file):
    start = time.perf_counter()
    os.write(file.fileno(), bytes(300))
    os.fdatasync(file.fileno())
    return 1e3 * (time.perf_counter() - start)


def summary(times):
    slow = quantiles(times, n=100)[-1]
    return f"{median(times):.2f} ms, 99% within {slow:.2f}, most {max(times):.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("endpoints", nargs="+", help="their query URLs; updates go to /update")
    parser.add_argument("--triples", type=Path, required=True)
    parser.add_argument("--query", type=Path, help="a query, with {n} too, to ask after each write")
    parser.add_argument("--writes", type=int, default=3000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first write")
    args = parser.parse_args()
    triples, query = args.triples.read_text(), args.query and args.query.read_text()
    connections = {url: HTTPConnection(urlsplit(url).netloc) for url in args.endpoints}
    times = {}
    with tempfile.TemporaryFile(dir=".") as file:
        for n in range(args.first, args.first + args.writes):
            verb, number = ("DELETE", str(n - 2)) if n % 3 == 2 else ("INSERT", str(n))
            update = f"{verb} DATA {{ {triples.replace('{n}', number)} }}"
            for url, connection in connections.items():
                taken = post(connection, "/update", "update", update)[0]
                times.setdefault(f"{url} {verb}", []).append(taken)
                for name in ["the next query", "the same again"] if query else []:
                    text = query.replace("{n}", number)
                    taken, rows = post(connection, urlsplit(url).path, "query", text)
                    count = len(rows.splitlines()) - 1
                    times.setdefault(f"{url} {name}, {count} rows", []).append(taken)
            if n % 10 == 0:
                times.setdefault("fsync", []).append(fsync(file))
    for name, taken in sorted(times.items()):
        print(f"{name}: {summary(taken)}")


if __name__ == "__main__":
    main()
