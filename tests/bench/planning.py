"""Benchmarks on traffic matrices: explore-hot beside a plain enumerator, and both tools on all pairs of a network."""

import itertools
import json
import lzma
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import Run, cases_folder, header, median, once, quote, row, verdict

# The capacities of a made-up matrix are this many times its highest load with nothing down, as in the cases.
SPARE_CAPACITY = 1.25


def load(cases: Path, name: str) -> Any:
    return json.loads(lzma.decompress((cases / f"{name}.json.xz").read_bytes()))


def save(scenario: Any, scratch: Path) -> str:
    path = scratch / "scenario.json"
    path.write_text(json.dumps(scenario))
    return quote(path)


def all_pairs(cases: Path, network: str, kind: str, scratch: Path) -> Any:
    """The network with links at 1e-3, a demand of 1 between every two nodes, and one property of this kind."""
    scenario = load(cases, f"{network}-connected-1e-3")
    pairs = itertools.combinations(scenario["topology"]["nodes"], 2)
    scenario["demands"] = [{"src": source, "dst": target, "volume": 1} for source, target in pairs]
    scenario["properties"] = [{"type": kind}]
    if kind == "Capacity":
        links = scenario["topology"]["links"]
        for link in links:
            link["capacity"] = 1
        rows = once(f"explore-hot {save(scenario, scratch)} --precision 1").record()["links"]
        for link in links:
            link["capacity"] = SPARE_CAPACITY * max(each["utilisation"] for each in rows)
    return scenario


def check_overlap(name: str, one: Run, other: Run) -> None:
    (low, high), (other_low, other_high) = (run.record()["complement_interval"] for run in (one, other))
    if high < other_low or other_high < low:
        sys.exit(f"{name}: [{low}, {high}] does not meet [{other_low}, {other_high}]")


def build_plain_planner(cases: Path, scratch: Path) -> str | None:
    """Compiles the baseline, whose source is in the folder `peers` beside $CASES."""
    source = cases.parents[3] / "peers/plain-planner.cpp"
    if not source.is_file() or not shutil.which("g++"):
        print("peers/plain-planner.cpp is not beside $CASES, or there is no g++, so it is left out.\n")
        return None
    program = quote(scratch / "plain-planner")
    once(f"g++ -O2 -std=c++17 -o {program} {quote(source)}")
    return program


def beside_plain_planner(cases: Path, scratch: Path) -> None:
    if not (planner := build_plain_planner(cases, scratch)):
        return
    jobs = [
        ("germany50", load(cases, "germany50-capacity"), "1e-5"),
        ("germany50", load(cases, "germany50-delivered"), "1e-7"),
        ("germany50", load(cases, "germany50-carried"), "1e-7"),
        ("geant", load(cases, "geant-capacity"), "1e-9"),
        ("cost266, all pairs", all_pairs(cases, "cost266", "Capacity", scratch), "1e-6"),
        ("UsCarrier, all pairs", all_pairs(cases, "UsCarrier", "Capacity", scratch), "1e-3"),
    ]
    header("network", "property", "precision", "states", "explore-hot s", "plain states", "plain s", "ratio")
    ratios = []
    for name, scenario, precision in jobs:
        path = save(scenario, scratch)
        ours = median(f"explore-hot {path} --precision {precision} --threads 1")
        theirs = once(f"{planner} {precision} < {path}")
        check_overlap(name, ours, theirs)
        ratios.append(theirs.seconds / ours.seconds)
        our_states, their_states = (run.record()["stats"]["states"] for run in (ours, theirs))
        kind = scenario["properties"][0]["type"]
        row(name, kind, precision, our_states, ours.seconds, their_states, theirs.seconds, ratios[-1])
    verdict("Capacity on germany50 to 1e-5, speed over the plain planner's", ratios[0], 10)
    print()


def carried_between_all_pairs(cases: Path, scratch: Path) -> None:
    header("network", "demands", "lost share", "states", "explore-hot s", "MB", "runs", "mc-sim s")
    seconds = {}
    for network in ["Cogentco", "UsCarrier"]:
        scenario = all_pairs(cases, network, "Carried", scratch)
        job = f"{save(scenario, scratch)} --relative 0.01 --threads 1"
        explored, sampled = (median(f"{tool} {job}", times=3) for tool in ("explore-hot", "mc-sim"))
        check_overlap(network, explored, sampled)
        seconds[network] = explored.seconds
        record = explored.record()
        by_exploring = (record["stats"]["states"], explored.seconds, explored.megabytes)
        by_sampling = (sampled.record()["stats"]["samples"], sampled.seconds)
        row(network, len(scenario["demands"]), record["complement"], *by_exploring, *by_sampling)
    verdict("Seconds for Carried on Cogentco to 1%", seconds["Cogentco"], 30, at_most=True)


def planning() -> None:
    if not (cases := cases_folder("planning/inputs/real")):
        return
    with tempfile.TemporaryDirectory() as scratch:
        beside_plain_planner(cases, Path(scratch))
        carried_between_all_pairs(cases, Path(scratch))
