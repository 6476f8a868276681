"""Counting a formula again and again as it is edited."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING, Any

from pbcount.engines.shared_cache import SharedCache
from pbcount.errors import UsageError
from pbcount.model.assumptions import Assumptions, assume
from pbcount.model.formula import Formula, Weight
from pbcount.model.integers import to_binary
from pbcount.model.problem import Row, to_rows
from pbcount.questions.count import count_rows, is_satisfiable, result_of
from pbcount.run.options import Options
from pbcount.run.result import Result
from pbcount.run.run import Run, apply_options
from pbcount.runner import resources

if TYPE_CHECKING:
    import pandas

_REMEMBERED_COUNTS = 64

# The rows in force, the projection, and the number of variables with their helpers.
_State = tuple[frozenset[Row], frozenset[int] | None, int]


class Counter:
    """Counts a formula as constraints come and go, and reuses what earlier counts worked out.

    It has its own copy of the formula, whose variables and weights stay as they are. A constraint
    is known by its index, and the formula's own constraints come first. Assumptions are literals
    that are to be true, or a mapping from variables to their values.
    """

    def __init__(self, formula: Formula, /, **options: Any) -> None:
        if not isinstance(formula, Formula):
            raise UsageError(f"Counter takes a Formula, not {type(formula).__name__}")
        self._options = Options.from_mapping(options)
        self._formula = apply_options(formula, self._options)
        self._disabled: set[int] = set()
        self._shared = SharedCache()
        self._known: OrderedDict[_State, int | Fraction] = OrderedDict()

    def add_constraint(
        self, terms: Iterable[tuple[Weight, int | str]], relation: str, bound: Weight
    ) -> int:
        """Add a constraint over (coefficient, literal) terms, and return its index."""
        return self._formula.add_constraint(terms, relation, bound)

    def disable(self, index: int) -> None:
        """Leave a constraint out of the counts that follow."""
        self._disabled.add(self._checked(index))

    def enable(self, index: int) -> None:
        """Bring a disabled constraint back."""
        self._disabled.discard(self._checked(index))

    def project(self, variables: Iterable[int | str] | None) -> None:
        """Count over these variables alone, or over all of them again if None."""
        self._formula.project(variables)

    def count(
        self,
        assumptions: Assumptions = (),
        *,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
        optimal: bool = False,
    ) -> Result:
        """Count the models that meet the assumptions, or the best of those."""
        if optimal:
            from pbcount.questions.distribution import count_optimal

            return count_optimal(*self._begin(assumptions, timeout_s, memory_bytes))
        run, formula = self._begin(assumptions, timeout_s, memory_bytes)
        run.setting.shared = self._shared
        binary = to_binary(formula)
        rows, variables = to_rows(binary)
        state = (frozenset(rows), binary.projection, variables)
        if state not in self._known:
            self._known[state] = self._count(run, binary, rows, state)
        self._known.move_to_end(state)
        if len(self._known) > _REMEMBERED_COUNTS:
            self._known.popitem(last=False)
        count = self._known[state]
        result = result_of(run, formula, count, is_satisfiable(run, formula, rows, count))
        return replace(result, constraints=len(self._formula.constraints) - len(self._disabled))

    def marginals(
        self,
        assumptions: Assumptions = (),
        *,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
    ) -> "pandas.DataFrame":
        """As `pbcount.marginals`, for the models that meet the assumptions."""
        from pbcount.api import frames

        return frames.marginals(*self._begin(assumptions, timeout_s, memory_bytes))

    def sample(
        self,
        n: int = 1,
        assumptions: Assumptions = (),
        *,
        seed: int | None = None,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
    ) -> "pandas.DataFrame":
        """As `pbcount.sample`, for the models that meet the assumptions."""
        from pbcount.api import frames

        return frames.sample(*self._begin(assumptions, timeout_s, memory_bytes), n, seed)

    def models(
        self,
        assumptions: Assumptions = (),
        *,
        limit: int | None = None,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
    ) -> Iterator[dict[str, int]]:
        """As `pbcount.models`, for the models that meet the assumptions."""
        from pbcount.api import frames

        return frames.models(*self._begin(assumptions, timeout_s, memory_bytes), limit)

    def distribution(
        self,
        assumptions: Assumptions = (),
        *,
        timeout_s: float | None = None,
        memory_bytes: int | None = None,
    ) -> "pandas.DataFrame":
        """As `pbcount.distribution`, for the models that meet the assumptions."""
        from pbcount.api import frames

        return frames.distribution(*self._begin(assumptions, timeout_s, memory_bytes))

    def _begin(
        self, assumptions: Assumptions, timeout_s: float | None, memory_bytes: int | None
    ) -> tuple[Run, Formula]:
        formula = self._formula.copy()
        formula.constraints = [
            c for i, c in enumerate(formula.constraints) if i not in self._disabled
        ]
        assume(formula, assumptions)
        return Run(self._options, resources.memory_bytes(), timeout_s, memory_bytes), formula

    def _count(self, run: Run, formula: Formula, rows: list[Row], state: _State) -> int | Fraction:
        """Count only what one row changes, if an earlier count differs by no more than that.

        The models of F are those of F and C, and those of F and not C. For a clause, the second
        kind is the far smaller problem: its variables are fixed, and it has no row more than F.
        """
        wanted, projection, variables = state
        for (earlier, *rest), count in reversed(self._known.items()):
            if rest != [projection, variables] or abs(len(earlier) - len(wanted)) != 1:
                continue
            changed, *others = earlier ^ wanted
            if others or not _splits_models(changed, projection):
                continue
            negation = changed.negation()
            difference = self._known.get((wanted - {changed} | {negation}, projection, variables))
            if difference is None and negation.slack < changed.slack:
                common = [row for row in rows if row != changed]
                difference = count_rows(run, formula, [*common, negation], variables)
            if difference is not None:
                return count - difference if changed in wanted else count + difference
        return count_rows(run, formula, rows, variables)

    def _checked(self, index: int) -> int:
        if not isinstance(index, Integral) or not 0 <= index < len(self._formula.constraints):
            raise UsageError(f"there is no constraint with the index {index!r}")
        return int(index)


def _splits_models(row: Row, projection: frozenset[int] | None) -> bool:
    """Whether each counted assignment falls under exactly one of the row and its negation."""
    return not row.equality and (
        projection is None or projection.issuperset(map(abs, row.literals))
    )
