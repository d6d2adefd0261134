"""Benchmarks on exact connectivity: explore-hot beside Graphillion, on real networks and on grids."""

import importlib.util
import json
import lzma
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from measure import Run, cases_folder, geometric_mean, header, median, once, row, verdict

KDL_CASES = [f"Kdl-{kind}-{rate}" for kind in ("connected", "reachable") for rate in ("1e-2", "1e-3")]

# The networks below were kept aside while the engine was tuned.
GRID_SIDES = [8, 10, 11]
WIDE_GRID_SIDES = [12, 16, 20]
COLLECTIONS = {"topozoo": "Topology Zoo", "sndlib": "SNDlib"}
RATE = 0.05

# Graphillion gives the probability of success as a double, with the rounding of its sums.
PEER_ROUNDING = 1e-13

Link = tuple[Any, Any]


def explore(path: Path, *goal: str) -> list[str]:
    return ["explore-hot", str(path), "--threads", "1", *(goal or ("--precision", "0"))]


def find_peer(cases: Path) -> list[str] | None:
    """The command that puts a scenario to Graphillion. Its script is in the folder `peers` beside $CASES."""
    script = cases.parents[3] / "peers/graphillion-reliability"
    if script.is_file() and importlib.util.find_spec("graphillion"):
        return [sys.executable, str(script)]
    print("peers/graphillion-reliability is not beside $CASES, or this Python has no graphillion.\n")
    return None


def records(run: Run) -> list[Any]:
    return [json.loads(line) for line in run.output.splitlines()]


def compare(path: Path, peer: list[str], times: int = 5) -> tuple[Run, Run]:
    """Runs both tools for the exact answers, and stops unless they agree."""
    ours = median(explore(path), times=times)
    theirs = once([*peer, str(path)])
    for our, their in zip(records(ours), records(theirs), strict=True):
        low, high = our["interval"]
        if not low - PEER_ROUNDING <= their["value"] <= high + PEER_ROUNDING or high - low > 1e-10:
            sys.exit(f"{path.stem}: Graphillion says {their['value']}, and we say [{low}, {high}]")
    return ours, theirs


def own_seconds(run: Run) -> float:
    """The time that the peer reports, which leaves out starting Python and reading the file."""
    return float(sum(record["stats"]["seconds"] for record in records(run)))


def write_scenario(path: Path, nodes: Sequence[Any], links: Sequence[Link]) -> Path:
    """Asks whether all nodes stay connected, and whether the first reaches the last."""
    names = [str(node) for node in nodes]
    entries = [{"u": str(u), "v": str(v), "w_uv": 1, "w_vu": 1, "name": f"l{k}"} for k, (u, v) in enumerate(links)]
    scenario = {
        "topology": {"nodes": names, "links": entries},
        "failures": {"type": "LinkFailureModel", "p_link_failure": RATE},
        "properties": [{"type": "Connected"}, {"type": "Reachable", "flow": {"src": names[0], "dst": names[-1]}}],
    }
    path.write_text(json.dumps(scenario))
    return path


def grid(side: int, scratch: Path) -> Path:
    nodes = range(side * side)
    links = [(node, node + 1) for node in nodes if (node + 1) % side] + [(node, node + side) for node in nodes[:-side]]
    return write_scenario(scratch / f"{side} by {side} grid.json", nodes, links)


def collection(folder: Path, scratch: Path) -> Iterator[Path]:
    for source in sorted(folder.glob("*.json")):
        graph = json.loads(source.read_text())
        links = [(edge["source"], edge["target"]) for edge in graph["edges"]]
        yield write_scenario(scratch / source.name, [node["id"] for node in graph["nodes"]], links)


def beside_graphillion(paths: Sequence[Path], peer: list[str]) -> tuple[float, float]:
    """Prints a table, and returns the least ratio of the times and our most memory."""
    header("case", "explore-hot s", "MB", "Graphillion s", "MB", "ratio")
    ratios = []
    megabytes = []
    for path in paths:
        ours, theirs = compare(path, peer)
        ratios.append(own_seconds(theirs) / ours.seconds)
        megabytes.append(ours.megabytes)
        row(path.stem, ours.seconds, ours.megabytes, own_seconds(theirs), theirs.megabytes, ratios[-1])
    return min(ratios), max(megabytes)


def kdl(cases: Path, peer: list[str], scratch: Path) -> None:
    paths = [scratch / f"{name}.json" for name in KDL_CASES]
    for path in paths:
        path.write_bytes(lzma.decompress((cases / f"{path.name}.xz").read_bytes()))
    least_ratio, most_megabytes = beside_graphillion(paths, peer)
    verdict("Speed over Graphillion's on Kdl, in the worst case", least_ratio, 3)
    verdict("MB of the largest case", most_megabytes, 2048, at_most=True)
    print()


def collections(peer: list[str], scratch: Path) -> None:
    package = importlib.util.find_spec("topohub")
    if not package or not package.origin:
        print("This Python has no topohub, so its networks are left out.\n")
        return
    header("collection", "networks that agree", "explore-hot s", "slowest s", "Graphillion s", "ratio, geometric mean")
    for folder, name in COLLECTIONS.items():
        paths = collection(Path(package.origin).parent / "data" / folder, scratch)
        pairs = [compare(path, peer, times=1) for path in paths]
        ours = [run.seconds for run, _ in pairs]
        theirs = [own_seconds(run) for _, run in pairs]
        ratio = geometric_mean(their / our for our, their in zip(ours, theirs, strict=True))
        row(name, len(pairs), sum(ours), max(ours), sum(theirs), ratio)
    print()


def wide_grids(scratch: Path) -> None:
    header("to --relative 1e-3", "explore-hot s", "MB", "states")
    for side in WIDE_GRID_SIDES:
        path = grid(side, scratch)
        run = once(explore(path, "--relative", "1e-3"))
        row(path.stem, run.seconds, run.megabytes, sum(record["stats"]["states"] for record in records(run)))


def connectivity() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if (cases := cases_folder("planning/inputs/real")) and (peer := find_peer(cases)):
            kdl(cases, peer, scratch)
            beside_graphillion([grid(side, scratch) for side in GRID_SIDES], peer)
            print()
            collections(peer, scratch)
        wide_grids(scratch)
