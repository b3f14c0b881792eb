"""Measures a running endpoint: its latency, and then its health under many clients.

Each query needs its expected answers beside it, as `owlplan run --bags` writes them. A query with
an IRI from --constants, a file with one on each line, is also asked with the others in its place.
"""

import argparse
import random
import re
import socket
import threading
import time
from collections import Counter
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

HEADERS = {"Content-Type": "application/sparql-query", "Accept": "text/tab-separated-values"}
RUNAWAY = "SELECT * { ?a a ?b . ?c a ?d . ?e a ?f }"
# An answer longer than this is asked for seldom, or the clients would only be reading.
LONG = 1 << 20


def ask(connection, query):
    start = time.perf_counter()
    connection.request("POST", "/sparql", query.encode(), HEADERS)
    response = connection.getresponse()
    return response, response.read(), 1e3 * (time.perf_counter() - start)


def latencies(address, queries, constants):
    connection, planning = HTTPConnection(address), []
    for name, (query, _) in queries.items():
        timing = ask(connection, query)[0].headers["Server-Timing"]
        planning += [float(timing.split("dur=")[1])] if "desc=new" in timing else []
        time.sleep(0.5)
        if own := next((it for it in constants if it in query), None):
            pairs = [(query, query.replace(own, other)) for other in constants[:1000]]
            times = [[ask(connection, it)[2] for it in pair] for pair in pairs]
            same, other = map(median, zip(*times))
            print(f"{name}: {same:.2f} ms again, and {other:.2f} ms with another constant")
    if planning:
        print(f"planning a new query: median {median(planning):.1f} ms, most {max(planning):.1f}")


def client(address, queries, end, seed, counts):
    chance, connection = random.Random(seed), HTTPConnection(address)
    while time.monotonic() < end:
        (query, expected), luck = chance.choice(queries), chance.random()
        if luck < 0.002:
            counts[f"runaway, {ask(connection, RUNAWAY)[0].status}"] += 1
        elif luck < 0.02:
            gone = HTTPConnection(address)
            gone.request("POST", "/sparql", RUNAWAY if luck < 0.01 else query, HEADERS)
            time.sleep(chance.random() / 5)
            gone.close()
            counts["abandoned"] += 1
        elif luck < 0.03:
            with socket.create_connection((connection.host, connection.port)) as raw:
                raw.send(chance.randbytes(200))
            counts["no HTTP"] += 1
        elif luck < 0.1:
            counts[f"bad, {ask(connection, query[: query.rindex('}')])[0].status}"] += 1
        elif luck < 0.3:
            # A constant that nobody has asked for, and now and then a new shape.
            fresh = f"ASK {{ <urn:x{chance.random()}> ?p{chance.randrange(2000)} [] }}"
            response, body, _ = ask(connection, fresh)
            counts[f"fresh, {response.status}, {body[:5].decode()}"] += 1
        elif len(expected) < LONG or luck < 0.31:
            response, body, _ = ask(connection, query)
            counts["right" if body == expected else f"not right, {response.status}"] += 1


def soak(address, queries, clients, seconds):
    end, counts = time.monotonic() + seconds, [Counter() for _ in range(clients)]
    threads = [
        threading.Thread(target=client, args=(address, queries, end, seed, own))
        for seed, own in enumerate(counts)
    ]
    for thread in threads:
        thread.start()
    while time.monotonic() < end:
        time.sleep(seconds / 10)
        metrics = HTTPConnection(address)
        metrics.request("GET", "/metrics")
        resident = re.search(rb"\nowlplan_resident_bytes (\d+)", metrics.getresponse().read())
        print(f"{int(resident[1]) >> 20} MB", end=", ", flush=True)
    for thread in threads:
        thread.join()
    print(dict(sorted(sum(counts, Counter()).items())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("endpoint")
    parser.add_argument("queries", type=Path, help="a folder of queries")
    parser.add_argument("answers", type=Path, help="a folder with NAME.tsv for each")
    parser.add_argument("--constants", type=Path)
    parser.add_argument("--clients", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    queries = {
        file.stem: (file.read_text(), (options.answers / f"{file.stem}.tsv").read_bytes())
        for file in sorted(options.queries.iterdir())
    }
    address = urlsplit(options.endpoint).netloc
    latencies(address, queries, options.constants.read_text().split() if options.constants else [])
    if options.seconds:
        soak(address, list(queries.values()), options.clients, options.seconds)


if __name__ == "__main__":
    main()
