"""usage: make bench [BENCH="SUITE..."]

With no suite, all are run. Each round trip is verified, and the results are kept in the build folder.
A suite rewrites its own tables, and `report` all of them from the kept results.
docs/measurements.md lists the environment's variables.
"""

import argparse
import json
import os
import time

from . import programs, report, suites
from .places import RESULTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=", ".join([*suites.ALL, "report"]))
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - {*suites.ALL, "report"}:
        parser.error(f"no such suite: {', '.join(unknown)}")
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    RESULTS.parent.mkdir(parents=True, exist_ok=True)
    os.environ["PATH"] = f"{programs.peers() / 'bin'}{os.pathsep}{os.environ['PATH']}"
    for name, suite in suites.ALL.items():
        if arguments.suites and name not in arguments.suites:
            continue
        results[name], start = [], time.perf_counter()
        for row in suite():
            print(name, *row.values(), sep="\t", flush=True)
            results[name].append(row)
        RESULTS.write_text(json.dumps(results, indent=1))
        report.write(results, {name})
        print(f"{name} took {time.perf_counter() - start:.0f} s", flush=True)
    if "report" in arguments.suites:
        report.write(results, set(results))


main()
