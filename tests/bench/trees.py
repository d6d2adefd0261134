"""Benchmarks on the Aralia fault trees, beside SCRAM."""

import lzma
import math
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from measure import Run, cases_folder, header, median, once, row, verdict

# SCRAM is stopped after this long, and `timeout` then exits with the second number.
SCRAM_SECONDS = 60
TIMED_OUT = 124

# Our tools get this long on a tree that SCRAM does not finish, and exit with 3 if that is too little.
OUR_SECONDS = 120

COUNT = "compile-cnf tree.xml | count-models"
EXPLORE = "explore-hot tree.xml --quiet"

# With `-l 1` SCRAM lists few cut sets, which is its quickest way to the exact probability.
SCRAM = f"timeout {SCRAM_SECONDS} scram --bdd --probability true -l 1 tree.xml"


def check_agreement(name: str, theirs: Run, ours: Run) -> None:
    """SCRAM prints six digits."""
    probability = float(next(ElementTree.fromstring(theirs.output).iter("sum-of-products")).attrib["probability"])
    if not math.isclose(probability, ours.record()["complement"], rel_tol=1e-5):
        sys.exit(f"{name}: SCRAM says {probability}, and we say {ours.record()['complement']}")


def trees() -> None:
    """Takes every tree in the folder `aralia`, plain or compressed. All three start from a plain file."""
    if not (folder := cases_folder("trees")):
        return
    if not shutil.which("scram"):
        print("scram is not on the PATH, so this part is left out.")
        return
    totals = {"SCRAM": 0.0, COUNT: 0.0, EXPLORE: 0.0}
    header("tree", "probability", "SCRAM, seconds", "compile-cnf and count-models", "MB", "explore-hot")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for path in sorted((folder / "aralia").glob("*.xml*")):
            tree = path.name.split(".")[0]
            content = path.read_bytes()
            (scratch / "tree.xml").write_bytes(lzma.decompress(content) if path.suffix == ".xz" else content)
            theirs = once(SCRAM, scratch, allowed=(0, TIMED_OUT))
            if theirs.seconds >= SCRAM_SECONDS:
                counted = once(f"{COUNT} --time-limit {OUR_SECONDS}", scratch, allowed=(0, 3))
                low, high = counted.record()["complement_interval"]
                row(tree, f"{low:.9g} to {high:.9g}", f"over {SCRAM_SECONDS}", counted.seconds, counted.megabytes, "")
                continue
            counted = median(COUNT, scratch, times=3)
            explored = median(EXPLORE, scratch, times=3)
            for command, run in (("SCRAM", theirs), (COUNT, counted), (EXPLORE, explored)):
                totals[command] += run.seconds
            check_agreement(tree, theirs, counted)
            check_agreement(tree, theirs, explored)
            probability = f"{counted.record()['complement']:.6g}"
            row(tree, probability, theirs.seconds, counted.seconds, counted.megabytes, explored.seconds)
    row("all that SCRAM finishes", "", totals["SCRAM"], totals[COUNT], "", totals[EXPLORE])
    for command in (COUNT, EXPLORE):
        verdict(f"Time of `{command}` over SCRAM's", totals[command] / totals["SCRAM"], 1 / 3, at_most=True)
