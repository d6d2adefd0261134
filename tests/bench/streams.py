"""Benchmarks on stream scenarios: real networks, large ones, and explore-hot beside SCRAM."""

import json
import math
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from measure import Run, cases_folder, header, median, once, row, verdict

AFDX = "gen-network streams real/AFDX.xml --dual --mission 10h --link-rate 1e-6 --switch-rate 1e-5 --quiet"

# SCRAM's ways to the exact probability. The first lists the cut sets too, and the second leaves them out.
SCRAM = {"with its cut sets": [], "with none": ["-l", "1"]}

# SCRAM is stopped after this long, and `timeout` then exits with the second number.
SCRAM_SECONDS = 45
TIMED_OUT = 124


def suite(folder: Path, name: str, times: int) -> list[Run]:
    """Times the command of each case of a suite, from the engineer's files to the answer."""
    header(name, "seconds", "MB")
    runs = []
    for case in map(json.loads, (folder / f"{name}.jsonl").read_text().splitlines()):
        runs.append(median(f"({case['run']}) 2> /dev/null", folder, times))
        row(case["id"], runs[-1].seconds, runs[-1].megabytes)
    return runs


def accuracy(folder: Path) -> None:
    explored = median(f"{AFDX} --ber 1e-12 | explore-hot --relative 1e-6", folder, times=3)
    sampled = median(f"{AFDX} --ber 1e-12 | mc-sim --relative 0.05", folder, times=3)
    low, high = sampled.record()["complement_interval"]
    if not low <= explored.record()["complement"] <= high:
        sys.exit(f"mc-sim says [{low}, {high}], and explore-hot says {explored.record()['complement']}")
    verdict("Seconds for dual AFDX with frame loss, explore-hot to 1e-6", explored.seconds, 10, at_most=True)
    verdict("Seconds for the same, mc-sim to 0.05", sampled.seconds, 10, at_most=True)


def beside_scram(folder: Path) -> None:
    """Both start from their own finished file. SCRAM prints six digits, so explore-hot is asked for those too."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "afdx.json").write_text(once(AFDX, folder).output)
        (scratch / "afdx.xml").write_text(once("gen-network fault-tree afdx.json", scratch).output)
        header("SCRAM", "seconds", "explore-hot, seconds", "ratio", "to 1e-6, seconds", "ratio")
        ratios = []
        for words, limit in SCRAM.items():
            explore = ["explore-hot", "afdx.json", *([] if limit else ["--order", "2"])]
            usual = median(explore, scratch)
            precise = median([*explore, "--relative", "1e-6"], scratch)
            scram = ["timeout", str(SCRAM_SECONDS), "scram", "--bdd", "--probability", "true", *limit, "afdx.xml"]
            theirs = once(scram, scratch, allowed=(0, TIMED_OUT))
            if theirs.seconds < SCRAM_SECONDS:
                check_agreement(precise, theirs)
            else:
                words += " (stopped, so each ratio is a lower bound)"
            ratios.append(theirs.seconds / usual.seconds)
            row(words, theirs.seconds, usual.seconds, ratios[-1], precise.seconds, theirs.seconds / precise.seconds)
    verdict("Speed over SCRAM's, at explore-hot's usual accuracy", min(ratios), 10)


def check_agreement(ours: Run, theirs: Run) -> None:
    probability = float(next(ElementTree.fromstring(theirs.output).iter("sum-of-products")).attrib["probability"])
    low, high = ours.record()["complement_interval"]
    if not (low <= probability <= high or math.isclose(probability, low, rel_tol=1e-5)):
        sys.exit(f"SCRAM says {probability}, and we say [{low}, {high}]")


def streams() -> None:
    if not (folder := cases_folder("streams")):
        return
    real = suite(folder, "real", times=5)
    verdict("Seconds of the slowest real case", max(run.seconds for run in real), 0.5, at_most=True)
    print()
    large = suite(folder, "large", times=3)
    verdict("Seconds of the slowest large case", max(run.seconds for run in large), 10, at_most=True)
    verdict("MB of the largest", max(run.megabytes for run in large), 1024, at_most=True)
    accuracy(folder)
    print()
    if shutil.which("scram"):
        beside_scram(folder)
    else:
        print("scram is not on the PATH, so it is left out.")
