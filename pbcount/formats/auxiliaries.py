"""Encodes products, parity constraints and implications as linear constraints.

Products and parity use the Tseitin encoding. For example, the product of a and b gets an auxiliary
variable y, with the clauses (~y or a), (~y or b) and (y or ~a or ~b). An implication uses the big-M
encoding, and needs auxiliary variables only if it implies a `!=`.

Every auxiliary variable is defined by an equivalence, never by just one of its directions. So the
other variables determine its value, and the model count is unchanged.
"""

from pbcount.model.formula import Constraint

# A provisional number, above those of all the file's variables. builder.py assigns the final ones.
FIRST_AUXILIARY = 2 * 10**18
_OPPOSITES = {">=": "<", ">": "<=", "=": "!=", "<": ">=", "<=": ">", "!=": "="}


def clause(*literals: int) -> Constraint:
    return Constraint((1,) * len(literals), literals, ">=", 1)


def negation(constraint: Constraint) -> Constraint:
    return constraint._replace(relation=_OPPOSITES[constraint.relation])


class Auxiliaries:
    """Makes auxiliary variables, numbered from FIRST_AUXILIARY.

    Attributes:
        definitions: the constraints that the encodings add to the formula.
        truths: the literals that the encodings treat as Boolean, which must not be integers.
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
            auxiliary = self._products[factors] = self._new()
            for literal in sorted(factors):
                self._define(-auxiliary, literal)
            self._define(auxiliary, *(-literal for literal in sorted(factors)))
        return self._products[factors]

    def parity(self, literals: list[int], odd: bool) -> None:
        """Require an odd or an even number of true literals, through a chain of XOR gates."""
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
        # The constraint is now `sum >= bound`. This is the least big M with which one false
        # condition satisfies it, whatever the other literals are.
        big_m = max(0, bound - sum(a for a in coefficients if a < 0))
        return [Constraint(coefficients + (big_m,) * len(escapes), literals + escapes, ">=", bound)]

    def _truth_of(self, inequality: Constraint) -> int:
        """A new auxiliary variable that is true exactly when the inequality holds."""
        auxiliary = self._new()
        self.definitions += self.implication([auxiliary], inequality)
        self.definitions += self.implication([-auxiliary], negation(inequality))
        return auxiliary

    def _new(self) -> int:
        self.count += 1
        return FIRST_AUXILIARY + self.count - 1

    def _define(self, *literals: int) -> None:
        self.definitions.append(clause(*literals))
