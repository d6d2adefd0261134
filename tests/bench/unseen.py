"""Formulas of families that count-models was not tuned on. Keep it so: tune on others, and only measure on these."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product


@dataclass
class Formula:
    variables: int = 0
    clauses: list[Sequence[int]] = field(default_factory=list)
    shown: Sequence[int] | None = None
    probabilities: dict[int, float] = field(default_factory=dict)

    def fresh(self, count: int) -> list[int]:
        self.variables += count
        return list(range(self.variables - count + 1, self.variables + 1))

    def exactly_one(self, literals: Sequence[int]) -> None:
        self.clauses.append(literals)
        self.at_most_one(literals)

    def at_most_one(self, literals: Iterable[int]) -> None:
        self.clauses += [(-one, -other) for one, other in combinations(literals, 2)]

    def both(self, left: int, right: int) -> int:
        [gate] = self.fresh(1)
        self.clauses += [(gate, -left, -right), (-gate, left), (-gate, right)]
        return gate

    def differ(self, left: int, right: int) -> int:
        [gate] = self.fresh(1)
        self.clauses += [(-gate, left, right), (-gate, -left, -right), (gate, -left, right), (gate, left, -right)]
        return gate

    def dimacs(self) -> str:
        lines = [f"p cnf {self.variables} {len(self.clauses)}"]
        if self.shown is not None:
            lines.append(f"c p show {' '.join(map(str, self.shown))} 0")
        for variable, chance in self.probabilities.items():
            lines += [f"c p weight {variable} {chance:.2f} 0", f"c p weight -{variable} {1 - chance:.2f} 0"]
        lines += [f"{' '.join(map(str, clause))} 0" for clause in self.clauses]
        return "\n".join(lines) + "\n"


def random_edges(nodes: int, count: int) -> list[tuple[int, int]]:
    return random.Random(1).sample(list(combinations(range(nodes), 2)), count)


def kings(side: int) -> Formula:
    """Placements of kings that do not attack each other."""
    formula = Formula(side * side)
    for row, column in product(range(side - 1), repeat=2):
        formula.at_most_one((row + down) * side + column + right + 1 for down, right in product((0, 1), repeat=2))
    return formula


def trominoes(rows: int, columns: int) -> Formula:
    """Tilings of a board by L-shaped pieces of three squares."""
    formula = Formula()
    covering: dict[tuple[int, int], list[int]] = {square: [] for square in product(range(rows), range(columns))}
    for row, column in product(range(rows - 1), range(columns - 1)):
        for squares in combinations(product((row, row + 1), (column, column + 1)), 3):
            [piece] = formula.fresh(1)
            for square in squares:
                covering[square].append(piece)
    for pieces in covering.values():
        formula.exactly_one(pieces)
    return formula


def sum_free(largest: int) -> Formula:
    """Sets of numbers in which no two add up to a third."""
    sums = [(one, other) for one, other in combinations(range(1, largest + 1), 2) if one + other <= largest]
    return Formula(largest, [(-one, -other, -one - other) for one, other in sums])


def edge_covers(nodes: int, count: int) -> Formula:
    """The chance that the working edges of a random graph touch every node that has any."""
    edges = random_edges(nodes, count)
    at_nodes = ([number for number, edge in enumerate(edges, 1) if node in edge] for node in range(nodes))
    chances = {number: 0.5 + number % 40 / 100 for number in range(1, count + 1)}
    return Formula(count, [clause for clause in at_nodes if clause], probabilities=chances)


def triangle_free(nodes: int) -> Formula:
    """Labelled graphs without a triangle."""
    edge = {pair: number for number, pair in enumerate(combinations(range(nodes), 2), 1)}
    return Formula(
        len(edge), [[-edge[pair] for pair in combinations(three, 2)] for three in combinations(range(nodes), 3)]
    )


def matchable(jobs: int, workers: int) -> Formula:
    """Sets of workers that can do all jobs at once, each one of the few that it knows."""
    formula = Formula()
    formula.shown = present = formula.fresh(workers)
    draw = random.Random(1)
    by_worker: list[list[int]] = [[] for _ in range(workers)]
    for _ in range(jobs):
        choices = formula.fresh(5)
        formula.exactly_one(choices)
        for choice, worker in zip(choices, draw.sample(range(workers), 5), strict=True):
            formula.clauses.append((-choice, present[worker]))
            by_worker[worker].append(choice)
    for choices in by_worker:
        formula.at_most_one(choices)
    return formula


def products(bits: int) -> Formula:
    """The distinct products of two numbers, as the outputs of a multiplier."""
    formula = Formula()
    left, right = formula.fresh(bits), formula.fresh(bits)
    columns: list[list[int]] = [[] for _ in range(2 * bits + 1)]
    for one, other in product(range(bits), repeat=2):
        columns[one + other].append(formula.both(left[one], right[other]))
    for place, column in enumerate(columns[:-1]):
        while len(column) > 1:
            first, second = column.pop(0), column.pop(0)
            total, carry = formula.differ(first, second), formula.both(first, second)
            if column:
                third = column.pop(0)
                carry = -formula.both(-carry, -formula.both(total, third))
                total = formula.differ(total, third)
            column.append(total)
            columns[place + 1].append(carry)
    formula.shown = sorted(abs(column[0]) for column in columns[:-1])
    return formula


def cuts(nodes: int, count: int) -> Formula:
    """The chance that failed links part the first node of a random graph from the last."""
    formula = Formula()
    formula.shown = links = formula.fresh(count)
    formula.probabilities = dict.fromkeys(links, 0.9)
    reached = formula.fresh(nodes)
    formula.clauses += [[reached[0]], [-reached[-1]]]
    for link, (one, other) in zip(links, random_edges(nodes, count), strict=True):
        formula.clauses += [(-link, -reached[one], reached[other]), (-link, reached[one], -reached[other])]
    return formula


def mixed_lengths(variables: int, count: int, shown: int) -> Formula:
    """Random clauses of two to five literals, with projection."""
    draw = random.Random(1)
    clauses = (draw.sample(range(1, variables + 1), draw.choice((2, 3, 3, 4, 4, 4, 5, 5))) for _ in range(count))
    signed: list[Sequence[int]] = [[variable * draw.choice((1, -1)) for variable in clause] for clause in clauses]
    return Formula(variables, signed, shown=range(1, shown + 1))


def parities(inputs: int, count: int) -> Formula:
    """Random clauses over the exclusive ors of pairs of inputs."""
    formula = Formula(inputs)
    draw = random.Random(1)
    gates = [formula.differ(one + 1, other + 1) for one, other in random_edges(inputs, 2 * inputs)]
    for _ in range(count):
        formula.clauses.append([gate * draw.choice((1, -1)) for gate in draw.sample(gates, 3)])
    return formula


def formulas() -> dict[str, Formula]:
    return {
        "kings": kings(14),
        "trominoes": trominoes(8, 9),
        "sum-free": sum_free(50),
        "edge covers": edge_covers(60, 130),
        "triangle-free": triangle_free(9),
        "matchable": matchable(12, 26),
        "products": products(8),
        "cuts": cuts(20, 36),
        "mixed lengths": mixed_lengths(90, 260, 36),
        "parities": parities(30, 50),
    }
