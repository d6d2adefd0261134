"""count-models on formulas of other origins, beside Ganak and ApproxMC; and Ganak as a check on our own formulas."""

import importlib.util
import json
import re
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

import unseen
from measure import ROOT, cases_folder, check_close, geometric_mean, header, median, once, quote, row, verdict

GANAK = f"{quote(sys.executable)} {quote(ROOT / 'tools/count-models/adapters/ganak.py')}"
APPROXMC = f"{quote(sys.executable)} {quote(ROOT / 'tests/bench/approxmc.py')}"
# A counter is stopped after this many seconds, and its time is then a lower bound.
CAP = 20


def cases(folder: Path, suite: str) -> list[Any]:
    return [json.loads(line) for line in (folder / f"{suite}.jsonl").read_text().splitlines()]


def peer(driver: str, formula: str, folder: Path) -> tuple[float, Any]:
    """The seconds of its counting alone, and the record; which is None if it was stopped."""
    with tempfile.NamedTemporaryFile("r") as log:
        command = ["count-models", formula, "-q", "--time-limit", str(CAP), "--counter"]
        record = once([*command, f"{driver} {{}} | tee {quote(log.name)}"], folder, allowed=(0, 3)).record()
        return (CAP, None) if "stopped" in record else (float(re.findall(r"c o seconds (\S+)", log.read())[-1]), record)


def has_package(name: str) -> bool:
    if importlib.util.find_spec(name) is None:
        print(f"{name} is not installed, so this part is left out.")
        return False
    return True


def beside_ganak(files: dict[str, str], folder: Path, answers: dict[str, Any], worst_case: float) -> None:
    """Times both counters on the files, which are by name, and checks them against the answers that are known."""
    header("formula", "count-models s", "MB", "Ganak s", "ratio")
    ratios, sizes = [], []
    for name, file in files.items():
        command = ["count-models", file, "-q", "--time-limit", str(CAP)]
        ours = once(command, folder, allowed=(0, 3))
        seconds, theirs = peer(GANAK, file, folder)
        if "stopped" in ours.record():
            # If Ganak has finished, the ratio is at most this. If not, there is none.
            ratios += [seconds / CAP] if theirs else []
            row(name, f"over {CAP}", ours.megabytes, seconds if theirs else f"over {CAP}", "")
            continue
        ours = median(command, folder, times=3)
        for record in filter(None, [theirs, answers.get(name)]):
            check_close(name, float(record["value"]), float(ours.record()["value"]))
        ratios.append(seconds / ours.seconds)
        sizes.append(ours.megabytes)
        row(name, ours.seconds, ours.megabytes, seconds if theirs else f"over {CAP}", ratios[-1])
    verdict("Speed over Ganak's, geometric mean", geometric_mean(ratios), 1.5)
    verdict("Speed over Ganak's, worst case", min(ratios), worst_case)
    verdict("MB of the largest case", max(sizes), 4096, at_most=True)


def suite_beside_ganak(suite: str, worst_case: float) -> None:
    if not (folder := cases_folder("counting")) or not has_package("pyganak"):
        return
    files = {case["id"]: shlex.split(case["run"])[1] for case in cases(folder, suite)}
    answers = {case["id"]: case["expect"][0] for case in cases(folder, suite)}
    beside_ganak(files, folder, answers, worst_case)


def exact() -> None:
    suite_beside_ganak("benchmarks", 1 / 3)


def wide() -> None:
    suite_beside_ganak("wide", 1 / 2)


def not_tuned_on() -> None:
    if not has_package("pyganak"):
        return
    with tempfile.TemporaryDirectory() as folder:
        files = {}
        for name, formula in unseen.formulas().items():
            files[name] = f"{name}.cnf"
            Path(folder, files[name]).write_text(formula.dimacs())
        beside_ganak(files, Path(folder), {}, 1 / 2)


def approximate() -> None:
    if not (folder := cases_folder("counting")) or not has_package("pyapproxmc"):
        return
    header("formula", "method", "estimate over count", "count-models s", "ApproxMC s")
    our_total = their_total = 0.0
    for case in cases(folder, "approx"):
        command = shlex.split(case["run"])
        ours, (seconds, _) = median(command, folder, times=3), peer(APPROXMC, command[1], folder)
        our_total, their_total = our_total + ours.seconds, their_total + seconds
        method = "hashing" if "confidence" in ours.record() else "exact"
        row(case["id"], method, ours.record()["value"] / case["expect"][0]["value"], ours.seconds, seconds)
    verdict("Total time over ApproxMC's", our_total / their_total, 2, at_most=True)


def interchange() -> None:
    """Not timed: Ganak must give each kind of formula the count that we give it."""
    scenario = "compile-cnf fixtures/example.json"
    cut = "cat fixtures/formulas/abilene-cut.cnf"
    without_weights = f"grep -v weight {{}} > {{}}.plain; {GANAK} {{}}.plain"
    flags = ["", "--complement", "--unweighted", "--crashes-exactly 1", "--precision 1e-3"]
    trials = [(f"{scenario} {flag}", f"{GANAK} {{}}") for flag in flags]
    trials += [
        (cut, f"{GANAK} {{}}"),
        (f"{cut} | grep -v 'weight\\|^c t'", f"{GANAK} {{}}"),
        (scenario, without_weights),
    ]
    for source, counter in trials:
        ours, theirs = (
            once(f"{source} | count-models {flag}").record() for flag in ("", f"--counter {quote(counter)}")
        )
        check_close(source, theirs["value"], ours["value"])
        print(f"{theirs['method']} agrees on: {source}")
