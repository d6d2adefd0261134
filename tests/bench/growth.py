"""Each tool on a usual input and on one ten times as large."""

import tempfile
from pathlib import Path

from measure import ROOT, header, median, once, quote, row

SWITCHED = "gen-network random --nodes {n} --messages 50 --timeout 24 --p-crash 1e-7 --p-omit 1e-7"
MESSAGES = "gen-network random --nodes 200 --links 2000 --messages {n} --timeout 12 --p-crash 1e-7 --p-omit 1e-7"
ROUTED = "gen-network random --nodes {n} --borders 4 --reflectors 2 --routed --p-link 1e-5"
CHAIN = "awk 'BEGIN {{ print \"p cnf\", {n}, {n} - 1; for (i = 1; i < {n}; i++) print i, i + 1, 0 }}'"
WALK = "echo \"dtmc module m x : [0..{n}] init 1; [] x>0 & x<{n} -> 0.5 : (x'=x+1) + 0.5 : (x'=x-1); endmodule\""
SCRUB = f"sed 's/const int cycles;/const int cycles = {{n}};/' {quote(ROOT / 'fixtures/counters/scrub.pm')}"

# What grows, its usual size, the command that writes the input, and the one that is timed.
JOBS = [
    ("nodes", 1000, SWITCHED + " --format csv", "gen-network import input --messages 50"),
    ("messages", 100, MESSAGES + " --format csv", "gen-network import input --messages {n}"),
    ("nodes", 100, ROUTED, "gen-network draw input"),
    ("messages", 100, MESSAGES, "compile-cnf input"),
    ("variables of a chain", 10_000, CHAIN, "count-models input"),
    ("messages", 100, MESSAGES, "mc-sim input --samples 1e5 --quiet"),
    ("routed nodes", 1000, ROUTED, "mc-sim input --samples 1e6"),
    ("messages", 100, MESSAGES, "explore-hot input --relative 0.01"),
    ("routed nodes", 1000, ROUTED, "explore-hot input --precision 1e-9"),
    ("states", 100_000, WALK, "check-dtmc input --prop 'P=? [ F x=0 ]'"),
    ("range of the counter", 10**11, SCRUB, "factorize input --const flip=1e-12 --prop 'P=? [ F \"lost\" ]'"),
]


def growth() -> None:
    header("command", "what grows", "usual size", "seconds", "at 10 times", "MB", "at 10 times")
    with tempfile.TemporaryDirectory() as scratch:
        for what, size, writer, command in JOBS:
            runs = []
            for n in (size, 10 * size):
                once(f"{writer.format(n=n)} > input", Path(scratch))
                runs.append(median(f"{command.format(n=n)} > /dev/null", Path(scratch), times=3))
            name = f"`{command.split(' input')[0]}`"
            row(name, what, f"{size:,}", *(run.seconds for run in runs), *(run.megabytes for run in runs))
