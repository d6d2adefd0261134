"""Benchmarks on JANI: check-dtmc on files of QVBS, beside their twins in PRISM's language."""

import json
import math
import sys
from dataclasses import dataclass

from measure import cases_folder, header, median, row, verdict

# Each of two answers may be off by 1e-6.
TOLERANCE = 2e-6
MIN_STATES = 100_000
MAX_RATIO = 1.5


@dataclass(frozen=True)
class Twins:
    """One question, of `model`.jani by the name of its property and of `model`.prism by its text."""

    model: str
    constants: str
    name: str
    text: str


TWINS = [
    Twins("crowds", "TotalRuns=5,CrowdSize=20", "positive", "P=? [ F observe0>1 ]"),
    Twins("brp", "N=4096,MAX=15", "p1", "P=? [ F s=5 ]"),
    Twins("cluster", "N=80,T=2000,t=20", "premium_steady", 'S=? [ "premium" ]'),
    Twins("firewire.false", "delay=36,deadline=800", "time_max", 'R{"time"}max=? [ F "done" ]'),
    Twins("zeroconf", "N=1000,K=8,reset=false", "correct_max", "Pmax=? [ F l=4 & ip=1 ]"),
]


def jani() -> None:
    if not (folder := cases_folder("markov")):
        return
    header("model", "states", "JANI s", "PRISM s", "ratio")
    ratios = []
    for twins in TWINS:
        # The twin declares only those constants that its model needs.
        twin = f"models/qvbs/{twins.model}.prism"
        declared = (folder / twin).read_text()
        given = twins.constants.split(",")
        needed = ",".join(pair for pair in given if f" {pair.split('=')[0]};" in declared)
        jani_file = f"models/qvbs-jani/{twins.model}.jani.xz"
        ours = median(["check-dtmc", jani_file, "--select", twins.name, "--const", twins.constants], folder)
        theirs = median(["check-dtmc", twin, "--prop", twins.text, "--const", needed], folder)
        answer, truth = json.loads(ours.output), json.loads(theirs.output)
        states = answer["stats"]["states"]
        if not math.isclose(answer["value"], truth["value"], rel_tol=TOLERANCE) or states < MIN_STATES:
            sys.exit(f"{twins.model}: JANI gives {answer}, and its twin gives {truth}")
        ratios.append(ours.seconds / theirs.seconds)
        row(twins.model, states, ours.seconds, theirs.seconds, ratios[-1])
    verdict("Time of a JANI file over its twin's, worst case", max(ratios), MAX_RATIO, at_most=True)
