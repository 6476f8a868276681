"""The binary (logarithmic) encoding of integer variables.

An integer from `low` to `high` becomes low + b0 + 2 b1 + 4 b2 + ..., with as few bits as cover its
range, and at least one. If the bits could exceed `high`, a constraint forbids that. For example, x
from 3 to 8 becomes 3 + b0 + 2 b1 + 4 b2, with b0 + 2 b1 + 4 b2 <= 5. Each value has exactly one
encoding, so the model count is unchanged.
"""

from fractions import Fraction

from pbcount.errors import InputError
from pbcount.model.formula import MAX_VARIABLES, Constraint, Formula, Objective
from pbcount.support.checks import Check, never, paced

Bits = dict[int, tuple[int, ...]]


def bits_of(formula: Formula) -> Bits:
    """The variables for each integer's bits, lowest first.

    The lowest bit reuses the integer's own number. The others follow the formula's variables.
    """
    bits, last = {}, formula.variables
    for variable, (low, high) in formula.integers.items():
        more = max(0, (high - low).bit_length() - 1)
        if last + more > MAX_VARIABLES:
            raise InputError(f"the integers need more bits than the limit of {MAX_VARIABLES:,}")
        bits[variable] = (variable, *range(last + 1, last + 1 + more))
        last += more
    return bits


def to_binary(formula: Formula, check: Check = never) -> Formula:
    """A formula over 0-1 variables, with one model for each of this one's."""
    if not formula.integers:
        return formula
    bits, binary = bits_of(formula), formula.copy()
    binary.integers = {}
    binary.variables += sum(len(own) - 1 for own in bits.values())
    binary.constraints = [
        _over_bits(constraint, formula, bits)
        for constraint in paced(formula.constraints, check, 20)
    ]
    bounded = _bounded_by_rows(formula, bits, check)
    for variable, own in paced(list(bits.items()), check, 20):
        low, high = formula.integers[variable]
        if high - low < (1 << len(own)) - 1 and variable not in bounded:
            powers = tuple(1 << place for place in range(len(own)))
            binary.constraints.append(Constraint(powers, own, "<=", high - low))
    if formula.projection is not None:
        binary.projection = frozenset(
            x for shown in formula.projection for x in bits.get(shown, [shown])
        )
    if formula.objective:
        terms: list[tuple[int | Fraction, tuple[int, ...]]] = []
        for a, factors in formula.objective.terms:
            if factors and factors[0] in bits:
                terms.append((a * formula.integers[factors[0]][0], ()))
                terms += [(a * (1 << place), (x,)) for place, x in enumerate(bits[factors[0]])]
            else:
                terms.append((a, factors))
        binary.objective = Objective(tuple(terms), formula.objective.sense)
    return binary


def _over_bits(constraint: Constraint, formula: Formula, bits: Bits) -> Constraint:
    """The constraint with each integer replaced by its encoding."""
    if bits.keys().isdisjoint(constraint.literals):
        return constraint
    coefficients: list[int] = []
    literals: list[int] = []
    bound = constraint.bound
    for a, literal in zip(constraint.coefficients, constraint.literals, strict=True):
        own = bits.get(literal, (literal,))
        bound -= a * formula.integers.get(literal, (0,))[0]
        coefficients += [a << place for place in range(len(own))]
        literals += own
    return Constraint(tuple(coefficients), tuple(literals), constraint.relation, bound)


def _bounded_by_rows(formula: Formula, bits: Bits, check: Check) -> set[int]:
    """The integers whose upper bound follows from a single constraint, whatever the other bits are.

    They need no constraint for that bound. Each row that is saved is one dimension fewer for the
    tables engine (meet in the middle).
    """
    bounded = set()
    for coefficients, literals, relation, bound in paced(formula.constraints, check, 20):
        if bits.keys().isdisjoint(literals) or len(set(literals)) < len(literals):
            continue
        # Each sign turns one side of the constraint into an upper bound. An equality has two sides.
        for sign in {"=": (1, -1), "!=": ()}.get(relation, (1 if "<" in relation else -1,)):
            terms = [(sign * a, x) for a, x in zip(coefficients, literals, strict=True)]
            # `room` starts as that bound, less 1 if it is strict. It becomes the gap above the
            # least sum, where every integer ranges over all values of its bits.
            room = sign * bound - ("=" not in relation)
            for a, x in terms:
                span = (1 << len(bits.get(x, (x,)))) - 1
                room -= a * formula.integers.get(x, (0,))[0] + min(0, a * span)
            for a, x in terms:
                if a > 0 and x in bits:
                    low, high = formula.integers[x]
                    if room // a <= high - low:
                        bounded.add(x)
    return bounded
