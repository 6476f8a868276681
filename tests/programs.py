"""Random integer programs, the brute force that judges them, and other tools' writers for them."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import highspy
import numpy as np
import pulp

NAMES = ["a", "x1", "x0", "y_2", "e3", "Flow(1,2)", "z.b", "x7"]


class Program(NamedTuple):
    """`stated` ranges may be infinite, and a row is (coefficients, low, high)."""

    names: list
    ranges: list
    stated: list
    rows: list
    costs: list
    maximise: bool

    def models(self):
        return [
            values
            for values in itertools.product(*(range(low, high + 1) for low, high in self.ranges))
            if all(low <= dot(row, values) <= high for row, low, high in self.rows)
        ]


def dot(coefficients, values):
    return sum(a * x for a, x in zip(coefficients, values, strict=True))


def random_program(rng):
    names = rng.sample(NAMES, rng.randint(1, 4))
    ranges, stated, rows = [], [], []

    def number():
        return Fraction(rng.randint(-30, 30), rng.choice([1, 1, 10, 4]))

    for place in range(len(names)):
        low = rng.choice([0, 0, 0, 1, -3, -9])
        ranges.append((low, high := low + rng.choice([0, 1, 1, 2, 4, 6])))
        stated.append(
            rng.choice(
                [(low, high)] * 3 + [(low, math.inf), (-math.inf, high), (-math.inf, math.inf)]
            )
        )
        if stated[-1] != (low, high):
            rows.append(
                ([3 * (at == place) for at in range(len(names))], 3 * low - 2, 3 * high + 1)
            )
    planted = [rng.randint(*pair) for pair in ranges]
    for _ in range(rng.randint(1, 3)):
        row = [number() or 1 for _ in names]
        at, below, above = dot(row, planted), abs(number()), abs(number())
        sides = [
            (at, at),
            (at - below, math.inf),
            (-math.inf, at + above),
            (math.floor(at - below), math.ceil(at + above)),
            (at + 1, math.inf),
        ]
        rows.append((row, *rng.choice(sides)))
    return Program(names, ranges, stated, rows, [number() or 1 for _ in names], rng.random() < 0.5)


def write_with_highs(program, path):
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    for place, (name, (low, high)) in enumerate(zip(program.names, program.stated, strict=True)):
        model.addCol(float(program.costs[place]), low, high, 0, np.array([]), np.array([]))
        model.changeColIntegrality(place, highspy.HighsVarType.kInteger)
        model.passColName(place, name)
    for row, low, high in program.rows:
        used = np.flatnonzero(row)
        model.addRow(float(low), float(high), len(used), used, np.array(row, float)[used])
    if program.maximise:
        model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    model.writeModel(str(path))


def write_with_pulp(program, path):
    model = pulp.LpProblem("random", pulp.LpMaximize if program.maximise else pulp.LpMinimize)
    variables = [
        pulp.LpVariable(
            name, *(end if math.isfinite(end) else None for end in ends), pulp.LpInteger
        )
        for name, ends in zip(program.names, program.stated, strict=True)
    ]

    def total(row):
        return pulp.lpSum(float(a) * x for a, x in zip(row, variables, strict=True))

    model += total(program.costs)
    for row, low, high in program.rows:
        if low == high:
            model += total(row) == float(low)
            continue
        if low > -math.inf:
            model += total(row) >= float(low)
        if high < math.inf:
            model += total(row) <= float(high)
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))
