"""Runs each release's own tests against today's build. `make test-releases` builds that first."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from .listing import LIST, ROOT, releases
from .suites import Suites
from .tree import require_commit

# The longest first, so that the two jobs end together.
KINDS = ["python", "rust", "c"]


def passes(name: str, job: Callable[[], None]) -> bool:
    start, failure = time.monotonic(), ""
    try:
        job()
    except subprocess.CalledProcessError as error:
        # A failed comparison can print megabytes on one line.
        failure = "".join(f"\n{line[:300]}" for line in [*error.output.splitlines(), str(error)])
    verdict, seconds = "FAILED" if failure else "passed", time.monotonic() - start
    print(f"{name}: {verdict} in {seconds:.0f} s{failure}", flush=True)
    return not failure


def main() -> None:
    known = releases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", choices=[release.version for release in known])
    parser.add_argument("--kind", choices=KINDS)
    parser.add_argument("--check", action="store_true", help="only look for the commits")
    arguments = parser.parse_args()
    chosen = [
        release for release in reversed(known) if arguments.release in (None, release.version)
    ]
    for release in chosen:
        require_commit(release)
    if arguments.check:
        return
    trees = [Suites(release) for release in chosen]
    jobs = [
        (f"{suites.release.version} {name}", job)
        for kind in ([arguments.kind] if arguments.kind else KINDS)
        for suites in trees
        for name, job in suites.jobs(kind)
    ]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda job: passes(*job), jobs))
    if not all(results):
        where = LIST.relative_to(ROOT)
        sys.exit(f"A release's test fails. If it pins what was never promised, list it in {where}.")


if __name__ == "__main__":
    main()
