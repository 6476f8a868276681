"""Random integer programs, the brute force that judges them, and other tools' writers for them."""

import itertools
import math
import shutil
import subprocess
from fractions import Fraction
from typing import NamedTuple

import highspy
import numpy as np
import pulp
import pytest

NAMES = ["a", "x1", "x0", "y_2", "e3", "Flow(1,2)", "z.b", "x7"]


class Program(NamedTuple):
    """`stated` ranges may be infinite, and a row is (coefficients, low, high)."""

    names: list
    ranges: list
    stated: list
    rows: list
    costs: list
    maximise: bool
    constant: int = 0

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


def awkward_program(rng):
    """With what doubles cannot hold, a constant in the objective, and a variable in no row."""
    program = random_program(rng)
    divisors = [rng.choice([1, 1, 3, 7, 10]) for _ in program.rows]
    rows = [
        ([Fraction(a, by) for a in row], *(side / Fraction(by) for side in sides))
        for (row, *sides), by in zip(program.rows, divisors, strict=True)
    ]
    if models := program.models():
        row = [Fraction(rng.randint(1, 30), 10) for _ in program.names]
        rows.append((row, *sorted(dot(row, rng.choice(models)) for _ in range(2))))
    idle = (0, rng.choice([1, 2]))
    return Program(
        [name.replace("(1,2)", "[1]") for name in program.names] + ["idle"],
        [*program.ranges, idle],
        [*program.stated, idle],
        [([*row, 0], low, high) for row, low, high in rows],
        [*program.costs, 0],
        program.maximise,
        rng.randint(-9, 9),
    )


def run_solver(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    subprocess.run(command, check=True, capture_output=True, timeout=60)


def type_for_lp_solve(program, rng):
    """As a person might, with a random one of the ways that lp_solve has for each thing."""

    def number(value):
        return repr(float(value)) if math.isfinite(value) else rng.choice(["-1e30", "-Inf"])

    def total(row):
        terms = [f"{number(a)} {name}" for a, name in zip(row, program.names, strict=True) if a]
        return rng.choice([" + ", " ", "\n+"]).join(terms)

    at_most, at_least = rng.choice([("<=", ">="), ("<", ">")])
    sense = rng.choice([str, str.upper])("max" if program.maximise else "min")
    lines = [f"{sense}: {total(program.costs)} + {program.constant};"]
    for index, (row, low, high) in enumerate(program.rows):
        label, shift = f"c{index}: ", rng.choice([0, 2])
        if low == high:
            lines.append(f"{label}{total(row)} + {shift} = {number(low + shift)};")
        elif math.isinf(low):
            lines.append(f"{label}{number(high)} {at_least} {total(row)};")
        elif math.isinf(high):
            lines.append(f"{label}{total(row)} {at_least} {number(low)};")
        elif rng.random() < 0.5:
            lines.append(f"{label}{number(low)} {at_most} {total(row)} {at_most} {number(high)};")
        else:
            lines.append(f"{label}{total(row)} {at_least} {number(low)};")
            lines.append(f"{label}{at_most} {number(high)};")
    kinds = {"int": [], "free": []}
    for name, (low, high) in zip(program.names, program.stated, strict=True):
        kinds["int"].append(name)
        if (low, high) == (-math.inf, math.inf) and rng.random() < 0.5:
            kinds["free"].append(name)
            continue
        lines += [f"{name} {at_least} {number(low)};"] * (low != 0)
        lines += [f"-2 {name} {at_least} {-2 * high};"] * math.isfinite(high)
    lines += [f"{kind} {', '.join(names)};" for kind, names in kinds.items() if names]
    return "".join(line + rng.choice(["\n", " // so\n", " /* a;\nb */\n"]) for line in lines)


def write_with_lp_solve(program, path, flag, rng):
    typed = path.with_name("typed.lp")
    typed.write_text(type_for_lp_solve(program, rng))
    run_solver("lp_solve", "-parse_only", typed, flag, path)


def write_with_glpk(program, path, flag, rng):
    """From GLPK's own format, which has a place for everything."""

    def bounds(low, high):
        ends = [repr(float(end)) for end in dict.fromkeys([low, high]) if math.isfinite(end)]
        kind = "s" if low == high else "fuld"[math.isfinite(high) + 2 * math.isfinite(low)]
        return " ".join([kind, *ends])

    matrix = [program.costs, *(row for row, _, _ in program.rows)]
    entries = [(i, j, a) for i, row in enumerate(matrix) for j, a in enumerate(row, 1) if a]
    size = f"{len(program.rows)} {len(program.names)} {sum(i > 0 for i, _, _ in entries)}"
    lines = [f"p mip {'max' if program.maximise else 'min'} {size}"]
    lines += [f"i {i} {bounds(low, high)}" for i, (_, low, high) in enumerate(program.rows, 1)]
    lines += [f"j {j} i {bounds(*ends)}" for j, ends in enumerate(program.stated, 1)]
    lines += [f"a {i} {j} {float(a)!r}" for i, j, a in [(0, 0, program.constant), *entries]]
    source = path.with_name("source.glp")
    source.write_text("\n".join([*lines, "e", ""]))
    run_solver("glpsol", "--check", "--glp", source, flag, path)
