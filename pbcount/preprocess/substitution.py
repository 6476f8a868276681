"""Takes fixed and equivalent variables out of the rows, and keeps account of their weights."""

from pbcount.arithmetic import product
from pbcount.problem import FALSE, Problem, Row, clause, make_row


class Substitution:
    """The running state of a problem that is being simplified.

    Attributes:
        weights: the weights of the variables that are left.
        removed: the variables that have been fixed or replaced.
        definitions: rows that give each removed variable its value.
    """

    def __init__(self, problem: Problem) -> None:
        self.weights = dict(problem.weights)
        self.removed: set[int] = set()
        self.definitions: list[Row] = []
        self._hidden = problem.hidden
        self._fixed_weights: list[int] = []

    def factor(self) -> int:
        """The weight of the fixed literals."""
        return product(self._fixed_weights)

    def apply(self, rows: list[Row], units: list[int], pairs: list[tuple[int, int]]) -> list[Row]:
        true = set(units)
        touched = set(map(abs, units))
        # If one of a pair has been fixed, the next round's propagation fixes the other.
        same = self._representatives([p for p in pairs if touched.isdisjoint(map(abs, p))])
        if same is None:
            return [FALSE]
        for literal in units:
            self._fixed_weights.append(self._take_weights(literal)[0])
            self.definitions.append(clause(literal))
        for variable in [literal for literal in same if literal > 0]:
            self._merge(variable, same[variable])
        changed = true | {-literal for literal in true} | same.keys()
        return [
            row if changed.isdisjoint(row.literals) else _rewrite(row, true, same) for row in rows
        ]

    def _representatives(self, pairs: list[tuple[int, int]]) -> dict[int, int] | None:
        """For each literal that goes, the one that takes its place. None if x must equal not x.

        A shown variable is never replaced by a hidden one.
        """
        parent: dict[int, int] = {}

        def find(literal: int) -> int:
            path = []
            while literal in parent:
                path.append(literal)
                literal = parent[literal]
            for member in path:
                parent[member], parent[-member] = literal, -literal
            return literal

        for pair in pairs:
            stays, goes = sorted(map(find, pair), key=lambda x: (abs(x) in self._hidden, abs(x)))
            if stays == -goes:
                return None
            if stays != goes:
                parent[goes], parent[-goes] = stays, -stays
        return {literal: find(literal) for literal in list(parent)}

    def _take_weights(self, literal: int) -> tuple[int, int]:
        """Remove the literal's variable, and give the weights of the literal and its negation."""
        self.removed.add(abs(literal))
        if_true, if_false = self.weights.pop(abs(literal), (1, 1))
        return (if_true, if_false) if literal > 0 else (if_false, if_true)

    def _merge(self, variable: int, representative: int) -> None:
        self.definitions.append(Row((1, 1), (variable, -representative), 1, True))
        extra = self._take_weights(variable if representative > 0 else -variable)
        if extra != (1, 1):
            if_true, if_false = self.weights.get(abs(representative), (1, 1))
            self.weights[abs(representative)] = (if_true * extra[0], if_false * extra[1])


def _rewrite(row: Row, true: set[int], same: dict[int, int]) -> Row:
    coefficients, literals, degree = [], [], row.degree
    for coefficient, literal in zip(row.coefficients, row.literals, strict=True):
        if literal in true:
            degree -= coefficient
        elif -literal not in true:
            coefficients.append(coefficient)
            literals.append(same.get(literal, literal))
    return make_row(tuple(coefficients), tuple(literals), degree, row.equality)
