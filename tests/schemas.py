"""The JSON Schemas accept what the tools read and write, and refuse mistakes. The tools must be on the PATH."""

import json
import subprocess
import unittest
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator

ROOT = Path(__file__).resolve().parents[1]
RETRY = "fixtures/markov/retry.pm --const tries=2"
SCRUB = "fixtures/counters/scrub.pm --const cycles=1e12"

AIRCRAFT = "gen-network streams fixtures/streams/aircraft.xlsx --mission 2h --quiet"

VALID = {
    "streams": [
        "cat fixtures/streams/brakes.json",
        f"{AIRCRAFT} --dual --replicas 3 --ber 1e-12 --tolerance 1 --limit 1e-6 --limit flight=1e-9",
        "gen-network streams fixtures/streams/others/cell.xml --mission 15y --link-rate 50FIT --quiet",
    ],
    "switched": [
        "cat fixtures/example.json fixtures/benchmarks/*.json",
        "gen-network import fixtures/topologies/europe.gml --rules fixtures/rules/courteous.rules",
        "gen-network grid --rows 2 --crashes temporary",
        "gen-network import fixtures/schedules/car.csv --schedule fixtures/schedules/car-slots.csv --fallback",
    ],
    "routed": [
        "cat fixtures/routed/*.json",
        "gen-network import fixtures/topologies/europe.gml --borders 2 --reflectors 2 --property latency --bound 9",
        "gen-network ring --nodes 4 --p-node 0.1 --borders 1 --property loop --property path-length --length 2",
    ],
    "record": [
        "cat fixtures/parts/*.jsonl",
        "compile-cnf fixtures/example.json | count-models --exact",
        "echo p cnf 2000 0 | count-models",
        "echo p cnf 2 0 | count-models --shard 1/2 | count-models --merge",
        "mc-sim fixtures/example.json --samples 100",
        "explore-hot fixtures/streams/brakes.json --order 2",
        "mc-sim fixtures/streams/brakes.json --samples 100",
        "explore-hot fixtures/example.json --reach 0.9",
        "explore-hot fixtures/routed/latency.json --distribution",
        "check-dtmc fixtures/markov/voter.sm fixtures/markov/voter.props --const T=10 --path",
        f"check-dtmc {RETRY} --prop 'R=? [ F false ]' --prop 'P=? [ F arrived ]' --param loss",
        f"check-dtmc {RETRY}",
        f"check-dtmc {RETRY} --shard 2/2",
        f"factorize {SCRUB},flip=1e-3 --prop 'P=? [ G !\"lost\" ]'",
        f"factorize {SCRUB},flip=1e-9..1e-8 --minimise 'P=? [ F \"lost\" ]'",
    ],
}

# A valid document, and replacements of which each spoils it.
MISTAKES = {
    "streams": (
        "cat fixtures/streams/brakes.json",
        [('"10 h"', "10"), ('"1 ms"', '"1"'), ("2000 FIT", "2000 MTBF"), ("tolerance", "tolerence"), ("128", "0")],
    ),
    "switched": (
        "cat fixtures/example.json",
        [("0.05", "1.5"), ("p_omit", "p_omitt"), ("switched/1", "switched/2"), ("hot-potato", "rules")],
    ),
    "routed": (
        "cat fixtures/routed/campus.json",
        [('"Waypoint"', '"Via"'), ("w_uv", "weight"), ("NodeFailureModel", "Nodes"), ('"src"', '"from"')],
    ),
    "record": (
        "compile-cnf fixtures/example.json | count-models --exact",
        [('"interval"', '"range"'), ("/8", ".8"), ('"seconds"', '"time"'), ('"complement_interval"', '"other"')],
    ),
}


def output(command: str) -> str:
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert done.returncode in (0, 3) and done.stdout, f"{command}: {done.stderr}"
    return done.stdout


def documents(text: str) -> list[Any]:
    found = []
    while text := text.lstrip():
        document, end = json.JSONDecoder().raw_decode(text)
        found.append(document)
        text = text[end:]
    return found


def validator(name: str) -> Draft202012Validator:
    schema = json.loads((ROOT / f"docs/schemas/{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


class Schemas(unittest.TestCase):
    def test_what_the_tools_read_and_write_is_valid(self) -> None:
        for name, commands in VALID.items():
            for command in commands:
                with self.subTest(command):
                    for document in documents(output(command)):
                        validator(name).validate(document)

    def test_mistakes_are_not(self) -> None:
        for name, (command, replacements) in MISTAKES.items():
            text = output(command)
            for right, wrong in replacements:
                with self.subTest(f"{name}: {wrong}"):
                    self.assertFalse(validator(name).is_valid(json.loads(text.replace(right, wrong, 1))))


if __name__ == "__main__":
    unittest.main()
