"""Benchmarks of `explore-hot --improve` on stream scenarios, with each claim checked by code of its own."""

import json
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from measure import cases_folder, header, once, quote, row, verdict

RATES = "--mission 10h --link-rate 1e-6 --switch-rate 1e-5 --quiet"
NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}

Hop = tuple[str, str]
# A node as the set of its name, or a link as the set of its ends. These networks have no parallel links.
Part = frozenset[str]


def hops(route: Any) -> set[Hop]:
    paths = route if isinstance(route[0], list) else [route]
    return {hop for path in paths for hop in pairwise(path)}


def reached(talker: str, usable: Iterable[Hop], down: Part) -> set[str]:
    """The nodes that get a frame over these hops while one part is down."""
    working = [hop for hop in usable if not down <= set(hop)]
    nodes = {talker}
    while further := {end for start, end in working if start in nodes} - nodes:
        nodes |= further
    return nodes


def single_points(scenario: Any, stream: Any, routes: list[set[Hop]]) -> set[Part]:
    """The switches and links whose failure alone keeps a listener from getting a frame over `routes`."""
    parts = {frozenset(hop) for route in routes for hop in route}
    parts |= {frozenset([node]) for node in set(scenario["nodes"]) - stations(scenario)}
    return {
        part
        for part in parts
        if not set(stream["listeners"]) <= set().union(*(reached(stream["talker"], route, part) for route in routes))
    }


def stations(scenario: Any) -> set[str]:
    return {node for stream in scenario["streams"] for node in [stream["talker"], *stream["listeners"]]}


def avoidable_points(scenario: Any) -> int:
    """Over all requirements: the single points of failure that would be none if each stream took every hop."""
    ends = stations(scenario)
    every_hop = {hop for link in scenario["links"] for hop in [(link["u"], link["v"]), (link["v"], link["u"])]}
    present, unavoidable = {}, {}
    for stream in scenario["streams"]:
        allowed = {hop for hop in every_hop if hop[0] == stream["talker"] or hop[0] not in ends}
        present[stream["name"]] = single_points(scenario, stream, [hops(route) for route in stream["routes"]])
        unavoidable[stream["name"]] = single_points(scenario, stream, [allowed])
    count = 0
    for requirement in scenario.get("requirements", [{"of": list(present)}]):
        names = [name for item in requirement["of"] for name in streams_of(item, scenario)]
        count += len(set().union(*map(present.__getitem__, names)) - set().union(*map(unavoidable.__getitem__, names)))
    return count


def streams_of(item: Any, scenario: Any) -> list[str]:
    if isinstance(item, str):
        return [item]
    return [stream["name"] for stream in scenario["streams"] if stream.get("class") == item["class"]]


def loads(scenario: Any) -> Counter[Hop]:
    """The bits a second on each hop, rounded down for each stream."""
    bits: Counter[Hop] = Counter()
    for stream in scenario["streams"]:
        number, unit = stream["period"].split()
        rate = 8 * stream["size"] * stream.get("copies", 1) * 10**9 // (Fraction(number) * NANOSECONDS[unit])
        for route in stream["routes"]:
            bits.update(dict.fromkeys(hops(route), rate))
    return bits


def check_speeds(name: str, before: Any, after: Any) -> None:
    speeds = {frozenset([link["u"], link["v"]]): link.get("speed", float("inf")) for link in after["links"]}
    given = loads(before)
    for hop, load in loads(after).items():
        if load > max(speeds[frozenset(hop)], given[hop]):
            sys.exit(f"{name}: the link from {hop[0]} to {hop[1]} is loaded past its speed")


def improve(name: str, scenario: Any, flags: str = "") -> tuple[float, int]:
    """Prints a row for one search. Returns its seconds, and the avoidable single points of failure that it leaves."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "before.json").write_text(json.dumps(scenario))
        run = once(f"explore-hot before.json --improve after.json --quiet {flags}", folder, allowed=(0, 1))
        after = json.loads((folder / "after.json").read_text())
    check_speeds(name, scenario, after)
    records = [json.loads(line) for line in run.output.splitlines()]
    left = avoidable_points(after)
    row(
        name,
        run.seconds,
        max(record["before"]["complement"] for record in records),
        max(record["complement"] for record in records),
        f"{avoidable_points(scenario)} to {left}",
        sum(old != new for old, new in zip(scenario["streams"], after["streams"], strict=True)),
        f"{loads(after).total() / loads(scenario).total() - 1:+.0%}",
        "missed" if any(record.get("meets") is False for record in records) else "met" if "limit" in records[0] else "",
        "yes" if records[0]["optimal"] else "no",
    )
    return run.seconds, left


def mesh(rows: int, columns: int, streams: int, seed: int) -> Any:
    """A grid of switches with a station between each two of a row, and random streams of which a third are critical."""
    chance = random.Random(seed)
    links, ends = [], []
    for y in range(rows):
        for x in range(columns):
            if y > 0:
                links.append((f"s{y - 1}.{x}", f"s{y}.{x}"))
            if x > 0:
                ends.append(f"e{y}.{x}")
                links += [(f"s{y}.{x - 1}", f"s{y}.{x}"), (ends[-1], f"s{y}.{x - 1}"), (ends[-1], f"s{y}.{x}")]
    entries = []
    for number in range(streams):
        talker, *listeners = chance.sample(ends, chance.choice([2, 2, 2, 4]))
        entries.append(
            {
                "name": f"m{number}",
                "talker": talker,
                "listeners": listeners,
                "period": f"{chance.choice([1, 2, 4, 8])} ms",
                "size": chance.randrange(64, 1000),
                "class": "critical" if number % 3 == 0 else "other",
                "routes": [[list(through_grid(talker, listener)) for listener in listeners]],
            }
        )
    return {
        "format": "streams/1",
        "mission": "10 h",
        "faults": {"link_rate": 1e-6, "switch_rate": 1e-5},
        "nodes": sorted({node for link in links for node in link}),
        "links": [{"u": u, "v": v, "speed": 10**8} for u, v in links],
        "streams": entries,
        "requirements": [{"name": "critical", "of": [{"class": "critical"}], "limit": 1e-7}],
    }


def through_grid(talker: str, listener: str) -> Iterator[str]:
    """The path along the talker's row, and then along the listener's column."""
    y, x = map(int, talker[1:].split("."))
    last_y, last_x = map(int, listener[1:].split("."))
    yield from [talker, f"s{y}.{x}"]
    while (y, x) != (last_y, last_x):
        if x != last_x:
            x += 1 if x < last_x else -1
        else:
            y += 1 if y < last_y else -1
        yield f"s{y}.{x}"
    yield listener


def reroute() -> None:
    if not (cases := cases_folder("improve")) or not (streams := cases_folder("streams")):
        return

    def imported(files: str, flags: str = "") -> Any:
        paths = " ".join(quote(streams / "real" / name) for name in files.split())
        return json.loads(once(f"gen-network streams {paths} {RATES} {flags}").output)

    columns = [
        "seconds",
        "failure before",
        "after",
        "avoidable single points",
        "changes",
        "traffic",
        "limits",
        "proved",
    ]
    header("scenario", *columns)
    car_seconds, _ = improve("car ring", json.loads((cases / "car-ring.json").read_text()))
    thales = imported("TSN_Streams.txt")
    each_stream = [{"name": stream["name"], "of": [stream["name"]]} for stream in thales["streams"]]
    of_thales = [
        improve("Thales", thales),
        improve("Thales, a requirement for each stream", thales | {"requirements": each_stream}),
    ]
    improve("Thales, --no-rejoin", thales, "--no-rejoin")
    improve("AFDX", imported("AFDX.xml"))
    improve("dual AFDX with bit errors", imported("AFDX.xml", "--dual --ber 1e-12 --limit 1e-6"))
    improve("TSNBench ring", imported("t02.top t02_p001-00_fc044_ct0400_fs0100_lf6.pat"))
    improve("TSNBench mesh", imported("t07_mesh09.top t07_mesh09_p017-00_sss052_ct0100_fs1500_lf6.pat"))
    improve("grid of 12 switches, 60 streams", mesh(3, 4, 60, seed=1))
    improve("grid of 30 switches, 300 streams", mesh(5, 6, 300, seed=2))
    verdict("Seconds for the car ring", car_seconds, 10, at_most=True)
    verdict("Seconds for Thales", max(seconds for seconds, _ in of_thales), 60, at_most=True)
    verdict("Avoidable single points of failure left in Thales", sum(left for _, left in of_thales), 0, at_most=True)
