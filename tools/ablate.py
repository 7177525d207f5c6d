"""Measures what each rule of the encoder gains, by turning it off.

tools/rules.toml lists the rules. A copy of the source is built with a switch in each, so the source
itself has none. A rule is tried only on the inputs where it changes a decision, shortest first.
"""

import argparse
import math
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
WORK = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "ablate"
COMMAND = WORK / "target/release/lzlfs"

# A rule earns its place with this gain in size, or this one in time or memory.
SIZE_GAIN, COST_GAIN = 0.01, 0.10

# Longer inputs are only for the rules that ask for them.
LARGE = 10**9

# Less time or memory is mostly noise. A gain in time must show again in each of so many turns.
LEAST_SECONDS, LEAST_MEMORY, TURNS = 0.5, 48 << 20, 2

SWITCH = """
/// `on`, unless this rule is turned off. The first time that the two differ, it prints the rule's number.
#[inline(always)]
pub(crate) fn switch<T: PartialEq>(rule: usize, on: T, off: T) -> T {
    use std::sync::{LazyLock, Once};
    static OFF: LazyLock<Option<usize>> = LazyLock::new(|| std::env::var("OFF").ok()?.parse().ok());
    static TOLD: [Once; 256] = [const { Once::new() }; 256];
    if on != off {
        TOLD[rule].call_once(|| eprintln!("rule {rule}"));
    }
    if *OFF == Some(rule) { off } else { on }
}
"""


@dataclass
class Rule:
    name: str
    file: str
    # Text that occurs once in the file, with the rule's expression between « and ».
    on: str
    off: str
    # The command's flags for each run. With {reference}, an input's second half patches its first.
    # {itself} is the input.
    runs: list[str] = field(default_factory=lambda: ["-6"])
    # Whether its aim is speed. Only such rules are timed.
    timed: bool = False
    large: bool = False
    # The slow levels get only so many bytes of an input.
    head: int = sys.maxsize


class Run(NamedTuple):
    path: Path
    flags: str
    head: int


class Result(NamedTuple):
    size: float
    time: float
    memory: float
    decoder_memory: float


def read_rules() -> list[Rule]:
    return [Rule(**row) for row in tomllib.loads((ROOT / "tools/rules.toml").read_text())["rule"]]


def with_switches(rules: list[Rule]) -> dict[str, str]:
    """Every file of the crate, with the switches in."""
    paths = [ROOT / "Cargo.toml", ROOT / "Cargo.lock", *ROOT.glob("benches/**/*.rs")]
    paths += [*ROOT.glob("src/**/*.rs"), *ROOT.glob("tests/**/*.rs"), *ROOT.glob("tests/*.tsv")]
    files = {str(path.relative_to(ROOT)): path.read_text() for path in paths}
    files["src/lib.rs"] += SWITCH
    spots = []
    for number, rule in enumerate(rules):
        before, on, after = re.split("[«»]", rule.on)
        name = f"src/{rule.file}"
        if files[name].count(before + on + after) != 1:
            sys.exit(f"{name} does not have this once, for the rule '{rule.name}': {rule.on}")
        start = files[name].index(before + on + after) + len(before)
        spots += [
            (start, name, f"crate::switch({number}, "),
            (start + len(on), name, f", {rule.off})"),
        ]
    for at, name, text in sorted(spots, reverse=True):
        files[name] = files[name][:at] + text + files[name][at:]
    return files


def cargo(rules: list[Rule], *arguments: str) -> str:
    """Runs cargo on the copy, and returns its standard error. A second build is quick, since files that
    have not changed keep their times."""
    files = {WORK / name: text for name, text in with_switches(rules).items()}
    for moved in set(WORK.glob("src/**/*.rs")) - set(files):
        moved.unlink()
    for path, text in files.items():
        if not path.exists() or path.read_text() != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
    quick = {"LTO": "off", "CODEGEN_UNITS": "64", "INCREMENTAL": "true"}
    env = {f"CARGO_PROFILE_RELEASE_{key}": value for key, value in quick.items()}
    env |= {"CARGO_TARGET_DIR": str(WORK / "target"), "RUSTFLAGS": "--cap-lints=allow"}
    command = ["cargo", arguments[0], "-q", "--release", "--locked", *arguments[1:]]
    done = subprocess.run(
        command, check=False, cwd=WORK, env=os.environ | env, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stderr


def changers_in(told: str) -> set[int]:
    return {int(number) for number in re.findall(r"rule (\d+)", told)}


def part(path: Path, start: int, end: int) -> Path:
    """A file of these bytes of another."""
    if (start, end) == (0, path.stat().st_size):
        return path
    copy = WORK / "parts" / f"{path.name}.{start}-{end}"
    if not copy.exists():
        copy.parent.mkdir(exist_ok=True)
        with path.open("rb") as source, copy.open("wb") as target:
            while start < end:
                start += os.sendfile(target.fileno(), source.fileno(), start, end - start)
    return copy


def compress(run: Run, off: int | None) -> tuple[Result, set[int]]:
    """What it takes, and which rules have changed a decision."""
    end = min(run.head, run.path.stat().st_size)
    start = end // 2 if "{reference}" in run.flags else 0
    source, reference = part(run.path, start, end), part(run.path, 0, start)
    flags = [word.format(reference=reference, itself=source) for word in run.flags.split()]
    packed = WORK / f"packed.{os.getpid()}"
    arguments = [str(COMMAND), "-qc", "-T1", *flags, str(source)]
    with packed.open("wb") as output:
        started, env = time.perf_counter(), {"OFF": str(off)}
        child = subprocess.Popen(arguments, stdout=output, stderr=subprocess.PIPE, env=env)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = (
            time.perf_counter() - started if "-T2" in flags else usage.ru_utime + usage.ru_stime
        )
    told = child.communicate()[1].decode()
    if "over the memory limit" in told:
        return Result(1, seconds, math.inf, 1), set()
    if status:
        sys.exit(f"{' '.join(arguments)}: {told}")
    *_, need, _, _ = subprocess.check_output([COMMAND, "-l", packed]).split(b"(")[0].split()
    decoder = int(need[:-1]) << 10 * b"KMG".index(need[-1])
    result = Result(packed.stat().st_size, seconds, usage.ru_maxrss << 10, decoder)
    packed.unlink()
    return result, changers_in(told)


@cache
def with_all_rules(run: Run) -> tuple[Result, set[int]]:
    return compress(run, None)


def gains(run: Run, number: int, is_timed: bool) -> Result | None:
    """How much more each measure is without the rule. None if the rule changes nothing."""
    on, changers = with_all_rules(run)
    if number not in changers:
        return None
    off, slower = compress(run, number)[0], 0.0
    if is_timed and off.time > LEAST_SECONDS:
        ratios = [off.time / on.time]
        while len(ratios) <= TURNS and min(ratios) > 1 + COST_GAIN:
            ratios.append(compress(run, number)[0].time / compress(run, None)[0].time)
        slower = min(ratios) - 1
    return Result(
        off.size / on.size - 1,
        slower,
        max(off.memory, LEAST_MEMORY) / max(on.memory, LEAST_MEMORY) - 1,
        max(off.decoder_memory, LEAST_MEMORY) / max(on.decoder_memory, LEAST_MEMORY) - 1,
    )


def earns(gain: Result) -> bool:
    return gain.size >= SIZE_GAIN or max(gain[1:]) >= COST_GAIN


def report(number: int, rule: Rule, inputs: list[Path], enough: int) -> None:
    """Prints the greatest gain in each measure, and the greatest loss in size."""
    own = [path for path in inputs if (path.stat().st_size > LARGE) == rule.large]
    found: dict[str, Result] = {}
    for path in sorted(own, key=lambda path: path.stat().st_size):
        for flags in rule.runs:
            if sum(map(earns, found.values())) < enough and (
                gain := gains(Run(path, flags, rule.head), number, rule.timed)
            ):
                found[f"{path.name} {flags}"] = gain
    cells = [rule.name, "earns" if any(map(earns, found.values())) else "idle", str(len(found))]
    for best, measure in [(max, 0), (max, 1), (max, 2), (max, 3), (min, 0)]:
        value, where = best(((gain[measure], it) for it, gain in found.items()), default=(0, ""))
        cells.append(f"{value:+.1%} {where}")
    print("\t".join(cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.ablate", description=__doc__)
    parser.add_argument("inputs", nargs="*", type=Path)
    parser.add_argument("--rules", default="", help="only those whose names match this pattern")
    parser.add_argument(
        "--enough", type=int, default=sys.maxsize, help="leave a rule once it earns on so many runs"
    )
    parser.add_argument(
        "--unreached", action="store_true", help="list the rules that no table of sizes reaches"
    )
    options, rules = parser.parse_args(), read_rules()
    if options.unreached:
        tests = ["--lib", "--test", "api", "those_of_the_table", "--", "--nocapture"]
        reached = changers_in(cargo(rules, "test", *tests))
        unreached = [rule.name for number, rule in enumerate(rules) if number not in reached]
        sys.exit("\n".join(unreached) or None)
    cargo(rules, "build", "--bin", "lzlfs")
    print("rule\tverdict\truns\tsize\ttime\tmemory\tdecoder's memory\tworst size")
    for number, rule in enumerate(rules):
        if re.search(options.rules, rule.name):
            report(number, rule, options.inputs, options.enough)
    shutil.rmtree(WORK / "parts", ignore_errors=True)


if __name__ == "__main__":
    main()
