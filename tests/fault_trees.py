"""SCRAM accepts our fault trees, and gives them our scores and cut sets. It and the tools must be on the PATH."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
AIRCRAFT = "gen-network streams fixtures/streams/aircraft.xlsx --mission 2h --quiet"
ORDER = 4


def output(command: str, given: str = "") -> str:
    words = ["bash", "-o", "pipefail", "-c", command]
    return subprocess.run(words, cwd=ROOT, input=given, stdout=subprocess.PIPE, text=True, check=True).stdout


def brakes(**changes: Any) -> Any:
    """The fixture without its frame loss, which a fault tree cannot hold."""
    scenario = json.loads((ROOT / "fixtures/streams/brakes.json").read_text())
    del scenario["faults"]["ber"], scenario["links"][4]["ber"]
    return scenario | changes


def ring() -> Any:
    """One route that goes round a ring both ways, to three listeners of which two are needed."""
    nodes = ["a", "<b> & c", "Köln", "d.1", "e--e"]
    paths = [nodes, [nodes[0], *reversed(nodes[1:])]]
    stream = {"name": "m", "talker": "a", "listeners": nodes[1:4], "needs": 2, "period": "1 ms", "size": 64}
    return {
        "format": "streams/1",
        "mission": "1 y",
        "nodes": nodes,
        "links": [{"u": u, "v": v} for u, v in zip(nodes, nodes[1:] + nodes[:1], strict=True)],
        "faults": {"link_rate": 1e-5, "switch_rate": "3000 FIT", "station_rate": 1e-7},
        "streams": [stream | {"routes": [paths]}],
    }


def scenarios() -> dict[str, Any]:
    either = {"of": ["brake", "status"], "at_least": 1}
    return {
        "one plane": json.loads(output(f"{AIRCRAFT} --station-rate 1e-6")),
        "two planes": json.loads(output(f"{AIRCRAFT} --dual --limit flight=1e-8 --limit display=1e-5")),
        "a group and a latent fault": brakes(),
        "a vote with a repeat": brakes(
            requirements=[{"name": "r", "of": ["brake", "brake", "status", either], "at_least": 3}]
        ),
        "a route with cycles": ring(),
        "nothing fails": brakes(faults={}, groups=[], nodes=["pedal", "wheel", "display", "left", "right"]),
        "down for certain": brakes(groups=[{"name": "off", "parts": ["left"], "p_down": 1}]),
    }


def scram(tree: str) -> dict[int, tuple[float, set[frozenset[str]]]]:
    """By the number of each top gate: its probability, and its cut sets by their labels."""
    with tempfile.NamedTemporaryFile("w", suffix=".xml", encoding="utf-8") as file:
        file.write(tree)
        file.flush()
        report = ElementTree.fromstring(output(f"scram --bdd --probability true -l {ORDER} {file.name}"))
    events = ElementTree.fromstring(tree).iter("define-basic-event")
    labels = {event.get("name"): event.findtext("label", "") for event in events}
    results = {}
    for result in report.iter("sum-of-products"):
        number = int(result.attrib["name"].split("_")[0].removeprefix("top"))
        products = result.iter("product")
        sets = {frozenset(labels[event.get("name")] for event in product.iter("basic-event")) for product in products}
        results[number] = (float(result.attrib["probability"]), sets)
    return results


class FaultTrees(unittest.TestCase):
    def test_scram_agrees(self) -> None:
        for name, scenario in scenarios().items():
            with self.subTest(name):
                text = json.dumps(scenario)
                theirs = scram(output("gen-network fault-tree", text))
                ours = output(f"explore-hot --relative 1e-8 --order {ORDER}", text).splitlines()
                self.assertEqual(len(theirs), len(ours))
                for number, record in enumerate(map(json.loads, ours), 1):
                    probability, cut_sets = theirs[number]
                    # SCRAM prints six digits.
                    self.assertAlmostEqual(probability, record["complement"], delta=1e-5 * record["complement"])
                    self.assertEqual(cut_sets, {frozenset(row["failed"]) for row in record["cut_sets"]})


if __name__ == "__main__":
    unittest.main()
