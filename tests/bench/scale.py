"""Switched networks of a thousand switches: time and memory of both tools that take them."""

import sys
import tempfile
from pathlib import Path

from formulas import cases
from measure import cases_folder, header, median, once, quote, row, verdict


def scale() -> None:
    if not (folder := cases_folder("switched")):
        return
    header("case", "method", "failure", "half-width over that", "seconds", "MB")
    runs = []
    with tempfile.TemporaryDirectory() as scratch:
        scenario = quote(Path(scratch) / "scenario.json")
        for case in cases(folder, "scale"):
            generator, tool = case["run"].split("|")
            once(f"{generator} > {scenario}")
            run = median(f"{tool} < {scenario}", times=3)
            record = run.record()
            low, high = record["complement_interval"]
            known_low, known_high = case["expect"][0]["complement_overlaps"]
            if high < known_low or known_high < low:
                sys.exit(f"{case['id']}: the interval misses the known bounds")
            failure = record["complement"]
            half = (high - low) / 2 / failure
            row(case["id"], record["method"], f"{failure:.4e}", half, run.seconds, run.megabytes)
            runs.append(run)
    verdict("Seconds of the slowest", max(run.seconds for run in runs), 10, at_most=True)
    verdict("MB of the largest", max(run.megabytes for run in runs), 2048, at_most=True)
