"""Benchmarks of explore-hot --improve: the reference cases, generated scenarios, and backbones with candidate links."""

import itertools
import json
import random
import tempfile
from pathlib import Path
from typing import Any

from measure import Run, cases_folder, header, once, quote, row, verdict
from planning import load

# The longest that a reference case may take.
TARGET_SECONDS = 10

# The reference cases, with their flags.
CASES = {
    "abilene": "",
    "fat-tree": "",
    "grid-3x4": "",
    "polska": "",
    "grid-3x5": "",
    "car-ring": "",
    "line": "--candidates line-candidates.csv --changes 1",
}

# Switched scenarios of other shapes, sizes and rates, as arguments of gen-network.
GENERATED = [
    "ring --nodes 10 --messages 8 --guarantee 7 --p-crash 1e-6 --p-omit 1e-6",
    "grid --rows 4 --messages 12 --algorithm wait --p-crash 1e-7 --p-omit 1e-7",
    "random --nodes 20 --messages 10 --crashes temporary --p-crash 1e-4 --p-omit 1e-4",
    "random --nodes 12 --messages 8 --guarantee 7 --p-crash 0.005 --p-omit 0.005",
    "random --nodes 100 --messages 50 --p-crash 1e-8 --p-omit 1e-8",
]

# Real backbones, with the most links to add.
BACKBONES = [
    ("cost266-connected-1e-3", 2),
    ("germany50-connected-1e-3", 5),
    ("Cogentco-connected-1e-3", 5),
    ("geant-capacity", 4),
    ("germany50-carried", 4),
]
CANDIDATES = 48

COLUMNS = ("before", "after", "changes", "tried", "optimal", "s")


def improved(scenario: Path, flags: str, scratch: Path) -> Run:
    """Improves a scenario. A stream scenario that misses its limits would end with exit 1, and so end the benchmark."""
    return once(f"explore-hot {quote(scenario)} --improve {quote(scratch / 'better.json')} {flags}", scenario.parent)


def cells(run: Run) -> tuple[Any, ...]:
    """The cells under COLUMNS. The figures are those of the first record, and the changes those of all."""
    records = [json.loads(line) for line in run.output.splitlines()]
    first = records[0]
    changes = sum(len(record["changes"]) for record in records)
    figures = (first["before"]["complement"], first["complement"])
    return (*figures, changes, first["stats"]["tried"], "yes" if first["optimal"] else "", run.seconds)


def reference_cases(scratch: Path) -> None:
    if not (cases := cases_folder("improve")):
        return
    header("case", *COLUMNS)
    slowest = 0.0
    for name, flags in CASES.items():
        run = improved(cases / f"{name}.json", flags, scratch)
        row(name, *cells(run))
        slowest = max(slowest, run.seconds)
    verdict("Seconds for the slowest case", slowest, TARGET_SECONDS, at_most=True)
    print()


def generated(scratch: Path) -> None:
    header("gen-network", *COLUMNS)
    scenario = scratch / "scenario.json"
    for arguments in GENERATED:
        scenario.write_text(once(f"gen-network {arguments}").output)
        row(f"`{arguments}`", *cells(improved(scenario, "", scratch)))
    print()


def candidate_table(scenario: Any) -> str:
    """A table of CANDIDATES random pairs of nodes that no link joins."""
    topology = scenario["topology"]
    joined = {frozenset((link["u"], link["v"])) for link in topology["links"]}
    apart = [pair for pair in itertools.combinations(topology["nodes"], 2) if frozenset(pair) not in joined]
    return "from,to\n" + "".join(f'"{u}","{v}"\n' for u, v in random.Random(1).sample(apart, CANDIDATES))


def backbones(scratch: Path) -> None:
    if not (cases := cases_folder("planning/inputs/real")):
        return
    header(f"backbone, {CANDIDATES} candidates", "--changes", *COLUMNS)
    path = scratch / "scenario.json"
    for name, max_links in BACKBONES:
        scenario = load(cases, name)
        path.write_text(json.dumps(scenario))
        (scratch / "candidates.csv").write_text(candidate_table(scenario))
        row(name, max_links, *cells(improved(path, f"--candidates candidates.csv --changes {max_links}", scratch)))


def improve() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        reference_cases(Path(scratch))
        generated(Path(scratch))
        backbones(Path(scratch))
