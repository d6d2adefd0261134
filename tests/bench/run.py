"""Time the tools beside their peers, in one run. docs/benchmarks.md has the method and the figures."""

import argparse
import os
from pathlib import Path

import connectivity
import counters
import formulas
import growth
import improve
import jani
import markov
import planning
import reroute
import routed
import scale
import streams
import switched
import trees

PARTS = {
    "interchange": formulas.interchange,
    "streams": streams.streams,
    "improve": improve.improve,
    "reroute": reroute.reroute,
    "trees": trees.trees,
    "simulation": switched.simulation,
    "counting": switched.counting,
    "reach": switched.reach,
    "frontier": switched.frontier,
    "formulas": formulas.exact,
    "wide": formulas.wide,
    "unseen": formulas.not_tuned_on,
    "approx": formulas.approximate,
    "rare": switched.rare,
    "scale": scale.scale,
    "routed": routed.routed,
    "planning": planning.planning,
    "connectivity": connectivity.connectivity,
    "markov": markov.markov,
    "dependability": markov.dependability,
    "qcomp": markov.qcomp,
    "jani": jani.jani,
    "counters": counters.counters,
    "growth": growth.growth,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, required=True, help="where the release binaries are")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but interchange")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    os.environ["PATH"] = f"{arguments.bin.resolve()}{os.pathsep}{os.environ['PATH']}"
    for name in arguments.parts or list(PARTS)[1:]:
        print(f"\n## {name}\n")
        PARTS[name]()


if __name__ == "__main__":
    main()
