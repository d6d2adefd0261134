"""Benchmarks on PRISM models: check-dtmc beside Storm, on cases of QVBS and of NASA's report on SPIDER."""

import importlib.util
import json
import math
import os
import shlex
import signal
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import Run, cases_folder, geometric_mean, header, median, once, row, verdict

# Storm is stopped after this many seconds, and its time and memory are then lower bounds.
CAP = 60
# Each tool may be off by 1e-6, and some stated answers by 3e-6.
TOLERANCE = 4e-6
ONE_CELL = "table-5-M5-N10"
WHOLE_TABLE = "table-5"
# A case of QComp counts as solved if it takes no longer than this.
QCOMP_SECONDS = 60


@dataclass(frozen=True)
class Case:
    name: str
    command: list[str]
    values: list[float]

    def flag(self, name: str) -> list[str]:
        return [value for flag, value in zip(self.command, self.command[1:], strict=False) if flag == name]

    def check(self, who: str, values: list[float]) -> None:
        for found, stated in zip(values, self.values, strict=True):
            if not math.isclose(found, stated, rel_tol=TOLERANCE):
                sys.exit(f"{self.name}: {who} says {found}, and the answer is {stated}")


def read(path: Path, names: list[str] | None = None) -> list[Case]:
    """Those of `names`, or all; and of those only the ones that $MATCH names, if it is set."""
    lines = (json.loads(line) for line in path.read_text().splitlines() if line.strip())
    return [
        Case(case["id"], shlex.split(case["run"]), [float(record["value"]) for record in case["expect"]])
        for case in lines
        if (names is None or case["id"] in names) and os.environ.get("MATCH", "") in case["id"]
    ]


def ours(case: Case, folder: Path) -> Run:
    run = median(case.command, folder, times=3)
    case.check("check-dtmc", [float(json.loads(line)["value"]) for line in run.output.splitlines()])
    return run


def storm(case: Case, folder: Path) -> tuple[Run, bool]:
    """Also whether it has finished."""
    driver = [sys.executable, str(Path(__file__).with_name("storm.py")), str(CAP)]
    words = [*driver, case.command[1], *case.flag("--prop"), *case.flag("--const")]
    run = once(words, folder, allowed=(0, -signal.SIGALRM))
    answers = [float(line.split()[1]) for line in run.output.splitlines() if line.startswith("value ")]
    if answers:
        case.check("Storm", answers)
    return run, bool(answers)


def beside_storm(cases: list[Case], folder: Path) -> list[tuple[float, float]]:
    """For each case: Storm's time over ours, and our memory over Storm's."""
    header("case", "states", "check-dtmc s", "Storm s", "ratio", "check-dtmc MB", "Storm MB")
    ratios = []
    for case in cases:
        run, (peer, has_finished) = ours(case, folder), storm(case, folder)
        ratios.append((peer.seconds / run.seconds, run.megabytes / peer.megabytes))
        seconds, ratio, megabytes = (
            figure if has_finished else f"over {math.floor(figure)}"
            for figure in (peer.seconds, ratios[-1][0], peer.megabytes)
        )
        row(case.name, run.record()["stats"]["states"], run.seconds, seconds, ratio, run.megabytes, megabytes)
    return ratios


def markov() -> None:
    if not (folder := cases_folder("markov")):
        return
    if importlib.util.find_spec("stormpy") is None:
        print("stormpy is not installed, so Storm is left out.\n")
    else:
        if cases := read(folder / "benchmarks.jsonl"):
            speeds, sizes = zip(*beside_storm(cases, folder), strict=True)
            verdict("Speed over Storm's, geometric mean", geometric_mean(speeds), 10)
            verdict("Speed over Storm's, worst case", min(speeds), 1)
            verdict("Memory over Storm's, worst case", max(sizes), 1, at_most=True)
            print()
        for case in read(folder / "spider.jsonl", [ONE_CELL]):
            verdict(f"Speed over Storm's on {case.name}", beside_storm([case], folder)[0][0], 100)
    for case in read(folder / "spider.jsonl", [WHOLE_TABLE]):
        verdict(f"Seconds for all {len(case.values)} cells of Table 5", ours(case, folder).seconds, 10, at_most=True)


def alone(cases: list[Case], folder: Path) -> list[Run]:
    """Runs each case once, for up to a minute. Returns the runs of all, those that were stopped too."""
    header("case", "states", "s", "MB", "method")
    runs = []
    for case in cases:
        run = once([*case.command, "--time-limit", str(QCOMP_SECONDS)], folder, allowed=(0, 2, 3))
        record: dict[str, Any] = run.record() if run.output else {"stats": {}, "stopped": "refusal"}
        if "stopped" not in record:
            case.check("check-dtmc", [float(record["value"])])
        outcome = f"stopped by {record['stopped']}" if "stopped" in record else record["method"]
        row(case.name, record["stats"].get("states", ""), run.seconds, run.megabytes, outcome)
        runs.append(run)
    return runs


def solved(runs: list[Run]) -> int:
    return sum(bool(run.output) and "stopped" not in run.record() for run in runs)


def dependability() -> None:
    if (folder := cases_folder("markov")) and (runs := alone(read(folder / "dependability.jsonl"), folder)):
        verdict("Cases solved", solved(runs), len(runs))
        verdict("Seconds, worst case", max(run.seconds for run in runs), 5, at_most=True)
        verdict("Megabytes, worst case", max(run.megabytes for run in runs), 2000, at_most=True)


def qcomp() -> None:
    if (folder := cases_folder("markov")) and (runs := alone(read(folder / "qcomp.jsonl"), folder)):
        verdict("Cases solved within a minute", solved(runs), len(runs) - 2)
        verdict("Megabytes, worst case", max(run.megabytes for run in runs), 8000, at_most=True)
