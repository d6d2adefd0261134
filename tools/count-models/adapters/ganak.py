#!/usr/bin/env python3
"""Ganak, from the package pyganak, as a counter: count-models --counter 'python3 ganak.py {}'.

It reads only the plain files that count-models hands to a counter, which have one clause to a
line, and prints the lines of the Model Counting Competition.
"""

import importlib
import math
import sys
import time
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple


class Formula(NamedTuple):
    variables: int
    clauses: list[list[int]]
    # By literal, its weight. It is empty for a plain count.
    weights: dict[int, float]
    # The variables that the count is projected on, if it is.
    shown: list[int] | None


def to_double(number: Fraction | float, what: str) -> float:
    """Exits unless a double can hold the number. pyganak would go on without a word."""
    if number != 0 and not sys.float_info.min <= max(number, -number) <= sys.float_info.max:
        sys.exit(f"{what} is outside the range of a double, in which pyganak works")
    return float(number)


def read_formula(path: Path) -> Formula:
    variables = 0
    clauses = []
    weights = {}
    shown = None
    for line in path.read_text().splitlines():
        match line.split():
            case ["p", "cnf", declared_variables, _]:
                variables = int(declared_variables)
            case ["c", "p", "weight", literal, weight, "0"]:
                weights[int(literal)] = to_double(Fraction(weight), "a weight")
            case ["c", "p", "show", *words, "0"]:
                shown = [int(word) for word in words]
            case ["c", *_]:
                pass
            case [*words, "0"]:
                clauses.append([int(word) for word in words])
    return Formula(variables, clauses, weights, shown)


def count(formula: Formula) -> Any:
    """Returns a float if the formula has weights, and otherwise an integer."""
    pyganak = importlib.import_module("pyganak")
    counter = pyganak.WeightedCounter() if formula.weights else pyganak.Counter()
    # This adds variables to those that there are, so it must come before the clauses.
    counter.new_vars(formula.variables)
    counter.add_clauses(formula.clauses)
    if formula.shown is not None:
        counter.set_sampling_set(formula.shown)
    for literal, weight in formula.weights.items():
        counter.set_lit_weight(literal, weight)
    return counter.count()


def has_a_model(formula: Formula) -> bool:
    """Projected on no variable at all, the count is 1 or 0."""
    return bool(count(formula._replace(weights={}, shown=[])) != 0)


def main() -> None:
    formula = read_formula(Path(sys.argv[1]))
    start = time.perf_counter()
    result = count(formula)
    # pyganak may have left a line of its own unfinished.
    print(f"\nc o seconds {time.perf_counter() - start}")
    if not formula.weights:
        # Newer versions of Python refuse to print long integers unless they are told to.
        if hasattr(sys, "set_int_max_str_digits"):
            sys.set_int_max_str_digits(0)
        print(f"c s exact arb int {result}")
    elif result != 0:
        # A count that has overflowed on the way can end as NaN.
        weighted_count = to_double(math.inf if math.isnan(result) else result, "the count")
        print(f"c s exact double prec-sci {weighted_count:.16e}")
    elif not has_a_model(formula):
        print("s UNSATISFIABLE\nc s exact arb int 0")
    else:
        sys.exit("the formula has models, so its count of 0 may be one that is too small for a double")


if __name__ == "__main__":
    main()
