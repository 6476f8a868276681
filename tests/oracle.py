"""Random formulas, and the brute force that judges them. It shares no code with the product."""

import itertools
import math
import operator
from dataclasses import dataclass, field
from fractions import Fraction

import pbcount

RELATIONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "=": operator.eq,
    ">": operator.gt,
    "<": operator.lt,
    "!=": operator.ne,
}


@dataclass
class Spec:
    """Constraints are (terms, relation, bound), and terms are (coefficient, literal)."""

    variables: int
    constraints: list
    weights: dict = field(default_factory=dict)
    projection: list | None = None

    def formula(self):
        formula = pbcount.Formula(self.variables)
        for constraint in self.constraints:
            formula.add_constraint(*constraint)
        for variable, pair in self.weights.items():
            formula.set_weight(variable, *pair)
        formula.project(self.projection)
        return formula

    def models(self):
        return [
            values
            for values in itertools.product((False, True), repeat=self.variables)
            if all(
                RELATIONS[relation](_total(terms, values), bound)
                for terms, relation, bound in self.constraints
            )
        ]

    def shown(self):
        return (
            list(range(1, self.variables + 1))
            if self.projection is None
            else sorted(self.projection)
        )

    def weighed_models(self):
        """The weight of each assignment of the shown variables that extends to a model."""
        shown = self.shown()
        pairs = [self.weights.get(x, (1, 1)) for x in shown]
        seen = {tuple(values[x - 1] for x in shown) for values in self.models()}
        return {
            model: math.prod(pair[not value] for pair, value in zip(pairs, model, strict=True))
            for model in seen
        }

    def answer(self):
        """The count, and whether there is a model."""
        weights = self.weighed_models()
        return sum(weights.values()), bool(weights)


def _total(terms, values):
    return sum(a for a, literal in terms if values[abs(literal) - 1] == (literal > 0))


def random_constraint(rng, variables, planted=None):
    """Mostly one that `planted` satisfies, so that formulas tend to have models."""
    planted = planted or [rng.random() < 0.5 for _ in range(variables)]
    size = rng.choice([1, 2, 2, 3, 3, 4, variables, variables + 2]) if rng.random() > 0.02 else 0
    largest = rng.choice([1, 1, 3, 10, 10, 1000, 10**6, 10**12, 10**25][: rng.choice([5, 9])])
    terms = [
        (rng.randint(-largest, largest) or largest, rng.choice([-1, 1]) * rng.randint(1, variables))
        for _ in range(size)
    ]
    relation = rng.choice([">=", ">=", ">=", "<=", "<=", "=", ">", "<", "!="])
    room = rng.randint(0, 1 + largest * size // 4) if rng.random() < 0.95 else -1
    offset = {">=": -room, ">": -room - 1, "<=": room, "<": room + 1, "=": 0, "!=": room + 1}
    return terms, relation, _total(terms, planted) + offset[relation]


def random_clause(rng, variables, size):
    chosen = rng.sample(range(1, variables + 1), min(size, variables))
    return [(1, rng.choice([-1, 1]) * variable) for variable in chosen], ">=", 1


def random_weights(rng, variables):
    values = [
        Fraction(1, 10),
        Fraction(2, 3),
        1,
        2,
        7,
        Fraction(10**22 + 1, 3),
        0,
        -1,
        Fraction(-3, 7),
    ]
    values = values[: rng.choice([5, 7, 9])]
    chosen = [variable for variable in range(1, variables + 1) if rng.random() < 0.7] or [1]
    return {variable: (rng.choice(values), rng.choice(values)) for variable in chosen}


def random_projection(rng, variables):
    return sorted(rng.sample(range(1, variables + 1), rng.randint(0, variables)))


def random_spec(rng, weighted=False, projected=False, most_variables=9):
    variables = rng.randint(1, most_variables)
    planted = [rng.random() < 0.5 for _ in range(variables)]
    constraints = [random_constraint(rng, variables, planted) for _ in range(rng.randint(0, 5))]
    if rng.random() < 0.4:
        clauses = rng.randint(1, 2 * variables)
        constraints += [
            random_clause(rng, variables, rng.choice([2, 3, 3])) for _ in range(clauses)
        ]
    return Spec(
        variables,
        constraints,
        random_weights(rng, variables) if weighted else {},
        random_projection(rng, variables) if projected else None,
    )


def budgeted_spec(rng, variables):
    """Short clauses under one row over all variables."""
    clauses = [random_clause(rng, variables, rng.randint(2, 4)) for _ in range(variables)]
    costs = [
        (rng.randint(1, rng.choice([1, 4])), x * rng.choice([1, 1, -1]))
        for x in range(1, variables + 1)
    ]
    bound = int(sum(cost for cost, _ in costs) * rng.uniform(0.35, 0.7))
    return Spec(variables, [*clauses, (costs, rng.choice(["<=", ">=", "="]), bound)])


def dense_spec(rng, variables, rows, largest):
    """Rows over all variables, which a planted assignment satisfies with some room."""
    planted = [rng.random() < 0.5 for _ in range(variables)]
    least = rng.choice([1, -largest])
    constraints = []
    for _ in range(rows):
        terms = [(rng.randint(least, largest), x) for x in range(1, variables + 1)]
        room = rng.randint(0, int(largest * math.sqrt(variables) / 2))
        constraints.append((terms, "<=", _total(terms, planted) + room))
    return Spec(variables, constraints)


def count_by_sums(spec):
    """A plain dictionary of row sums, for dense formulas that are too large to enumerate."""
    table = {(0,) * len(spec.constraints): 1}
    for variable in range(1, spec.variables + 1):
        grown = {}
        for literal, weight in zip(
            (variable, -variable), spec.weights.get(variable, (1, 1)), strict=True
        ):
            step = [sum(a for a, x in terms if x == literal) for terms, _, _ in spec.constraints]
            for sums, count in table.items():
                key = tuple(map(operator.add, sums, step))
                grown[key] = grown.get(key, 0) + count * weight
        table = grown
    return sum(
        count
        for sums, count in table.items()
        if all(RELATIONS[r](s, k) for s, (_, r, k) in zip(sums, spec.constraints, strict=True))
    )
