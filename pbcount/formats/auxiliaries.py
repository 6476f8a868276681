"""Products, parity and implications as linear constraints.

The other variables determine each helper variable, so it leaves the count unchanged.
"""

from pbcount.model.formula import Constraint

FIRST_HELPER = 2 * 10**18
_OPPOSITES = {">=": "<", ">": "<=", "=": "!=", "<": ">=", "<=": ">", "!=": "="}


def clause(*literals: int) -> Constraint:
    return Constraint((1,) * len(literals), literals, ">=", 1)


def negation(constraint: Constraint) -> Constraint:
    return constraint._replace(relation=_OPPOSITES[constraint.relation])


class Auxiliaries:
    """Makes helper variables, numbered from FIRST_HELPER, and gathers their `definitions`.

    Attributes:
        truths: the literals that those take to be true or false.
    """

    def __init__(self) -> None:
        self.count = 0
        self.definitions: list[Constraint] = []
        self.truths: set[int] = set()
        self._products: dict[frozenset[int], int] = {}

    def product(self, literals: list[int]) -> int:
        """A literal that is true exactly when all of these are."""
        factors = frozenset(literals)
        if len(factors) == 1:
            self.truths.update(literals[1:])
            return literals[0]
        if factors not in self._products:
            self.truths |= factors
            helper = self._products[factors] = self._new()
            for literal in sorted(factors):
                self._define(-helper, literal)
            self._define(helper, *(-literal for literal in sorted(factors)))
        return self._products[factors]

    def parity(self, literals: list[int], odd: bool) -> None:
        """Require an odd or an even number of true literals, through a chain of helpers."""
        if not literals:
            self.definitions.append(Constraint((), (), "=", int(odd)))
            return
        total = literals[0]
        self.truths.update(literals)
        for literal in literals[1:]:
            before, total = total, self._new()
            self._define(-total, before, literal)
            self._define(-total, -before, -literal)
            self._define(total, -before, literal)
            self._define(total, before, -literal)
        self._define(total if odd else -total)

    def implication(self, conditions: list[int], constraint: Constraint) -> list[Constraint]:
        """Constraints that hold exactly when some condition is false, or `constraint` holds."""
        coefficients, literals, relation, bound = constraint
        self.truths.update(conditions, literals)
        escapes = tuple(-condition for condition in conditions)
        if relation == "=":
            sides = (constraint._replace(relation=side) for side in (">=", "<="))
            return [row for side in sides for row in self.implication(conditions, side)]
        if relation == "!=":
            sides = (constraint._replace(relation=side) for side in "><")
            return [clause(*escapes, *map(self._truth_of, sides))]
        if relation[0] == "<":
            coefficients, bound = tuple(-a for a in coefficients), -bound
        bound += "=" not in relation
        enough = max(0, bound - sum(a for a in coefficients if a < 0))
        return [
            Constraint(coefficients + (enough,) * len(escapes), literals + escapes, ">=", bound)
        ]

    def _truth_of(self, inequality: Constraint) -> int:
        helper = self._new()
        self.definitions += self.implication([helper], inequality)
        self.definitions += self.implication([-helper], negation(inequality))
        return helper

    def _new(self) -> int:
        self.count += 1
        return FIRST_HELPER + self.count - 1

    def _define(self, *literals: int) -> None:
        self.definitions.append(clause(*literals))
