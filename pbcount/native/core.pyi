"""The inner loops of pbcount's reader and engines.

A variable's index is its place in `Problem.variables`. Every function that takes an `Allowance`
calls its `check` about once a millisecond, and raises MemoryError rather than pass its memory.
If the allowance has `cores`, the engines use so many threads, and check more seldom.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, Protocol

from pbcount.model.problem import Row

class Allowance(Protocol):
    @property
    def memory_bytes(self) -> int: ...
    @property
    def check(self) -> Callable[[], None]: ...

class Query(Protocol):
    """One of pbcount.engines.queries. What takes one returns the two fields of an `Answer`."""

    kind: ClassVar[str]

class Declined(Exception):
    """The engine does not take the problem. The text says why."""

SUM_LIMIT: int

class Problem:
    """Raises Declined if a row's coefficients add up to SUM_LIMIT or more."""

    def __init__(
        self, rows: list[Row], weights: dict[int, tuple[int, int]], hidden: Iterable[int], /
    ) -> None: ...
    @property
    def variables(self) -> list[int]: ...

def uses_avx2() -> bool: ...
def share_one_heap() -> None:
    """Under a limit on the address space, keep new threads from reserving heaps of their own."""

def release_free_memory() -> None:
    """Give the heap's free pages back to the system."""

# Reading

class StrictLines:
    """The two functions give a word's meaning, or None if the full grammar has to read it."""

    def __init__(
        self, literal: Callable[[str], int | None], relation: Callable[[str], str | None], /
    ) -> None: ...
    def read(self, line: str, /) -> tuple[tuple[int, ...], tuple[int, ...], str, int] | None:
        """A Constraint's fields, if the line is one linear constraint with small coefficients."""

# Preprocessing

def unsubsumed_rows(problem: Problem, max_steps: int, /) -> list[int]: ...
def probe(
    problem: Problem, max_steps: int, allowance: Allowance, /
) -> tuple[list[int], list[tuple[int, int]]] | None:
    """Literals that must be true and pairs that must be equal, or None if there is no model."""

def find_backbone(problem: Problem, max_steps: int, allowance: Allowance, /) -> list[int] | None:
    """Literals that must be true, or None if there is no model."""

def find_determined(problem: Problem, max_steps: int, allowance: Allowance, /) -> list[int]:
    """Hidden variables that have one value in all models that agree on the shown ones."""

def vivify(
    problem: Problem, max_steps: int, allowance: Allowance, /
) -> tuple[list[int], list[tuple[int, ...]]]:
    """The places of the rows that go, and the clauses that come."""

def eliminate(
    problem: Problem,
    frozen: Iterable[int],
    growth: int,
    longest: int,
    max_steps: int,
    allowance: Allowance,
    /,
) -> tuple[list[int], list[tuple[int, ...]], list[int], list[tuple[int, ...]]]:
    """As for `vivify`, and then the variables that go, and their clauses for `ExtensionStack`."""

# Tables, and branch and bound

MOST_TABLE_ROWS: int

def estimate_dense(problem: Problem, allowance: Allowance, /) -> tuple[float, float]:
    """About how many words dense tables would write, and the most that one of them would hold."""

def count_dense(
    problem: Problem, allowance: Allowance, query: Query, /
) -> tuple[int, dict[int, int]]: ...
def count_sparse(
    problem: Problem, allowance: Allowance, query: Query, /
) -> tuple[int, dict[int, int]]: ...
def count_by_series(problem: Problem, allowance: Allowance, /) -> int: ...
def series_modulo(problem: Problem, prime: int, allowance: Allowance, /) -> int:
    """For a prime from 2^40 to 2^62."""

def estimate_points(others: Problem, allowance: Allowance, /) -> tuple[float, float]:
    """About how many cells of 64 bytes a pass over 16 points writes, and the most that it holds."""

def sum_at_points(
    others: Problem, loads: dict[int, int], numbers: tuple[int, ...], allowance: Allowance, /
) -> int:
    """See roots_of_unity.hpp. The numbers are prime, root, order, first, count, least and most."""

def count_by_branching(
    problem: Problem, allowance: Allowance, query: Query, /
) -> tuple[int, dict[int, int]]: ...

# The frontier

def find_order(
    problem: Problem, start: list[int], seed: int, steps: int, allowance: Allowance, /
) -> tuple[list[int], float]:
    """Anneal an order of indices: a fresh one, or one that is no worse than `start`.

    Also gives a guess at log2 of the number of states in its diagram.
    """

def shares_of_the_width(problem: Problem, order: list[int], /) -> list[float]: ...
def count_along(
    problem: Problem,
    order: list[int],
    budget: Row,
    least_load: int,
    building: Allowance,
    counting: Allowance,
    query: Query,
    /,
) -> tuple[int, dict[int, int]]:
    """The weight of the models that also satisfy `budget`, from the diagram of this order."""

def costs_along(
    problem: Problem,
    order: list[int],
    costs: dict[int, int],
    most: int,
    building: Allowance,
    counting: Allowance,
    /,
) -> dict[int, int]:
    """The weight of each of the `most` lowest costs. Only true variables cost."""

# Search

class Decomposition:
    @property
    def width(self) -> int: ...
    @property
    def log2_cost(self) -> float: ...
    @property
    def elimination(self) -> list[int]: ...
    @property
    def depth(self) -> list[int]: ...

def decompose(
    problem: Problem, by_fill: bool, seed: int, max_steps: int, allowance: Allowance, /
) -> Decomposition: ...
def graph_of(problem: Problem, /) -> tuple[int, list[tuple[int, int]]]:
    """How many vertices there are, and the edges. The variables' indices come first."""

def decompose_in_order(
    problem: Problem, vertices: list[int], allowance: Allowance, /
) -> Decomposition: ...

class Cache:
    def __len__(self) -> int: ...
    @property
    def bytes(self) -> int: ...
    @property
    def evictions(self) -> int: ...

class Searcher:
    """Cache keys use the given names. Counts are modulo 2^(64 * max_limbs), unless that is 0."""

    def __init__(
        self,
        problem: Problem,
        cache: Cache,
        variable_names: Sequence[int],
        row_names: Sequence[int],
        cache_is_shared: bool,
        max_limbs: int,
        /,
    ) -> None: ...
    def count(self, priority: Sequence[float], allowance: Allowance, /) -> int: ...

class Compiler:
    """A search that keeps its trace as a circuit. The other methods need a finished search."""

    def __init__(self, problem: Problem, /) -> None: ...
    def search(self, priority: Sequence[float], allowance: Allowance, /) -> None: ...
    def trace(
        self,
        max_limbs: int,
        digits: int,
        least_digit: int,
        allowance: Allowance,
        query: Query,
        /,
    ) -> tuple[int, dict[int, int]]:
        """The weights may be polynomials of so many digits. Samples then have no lower one."""

    def cost_distribution(
        self, costs: dict[int, int], most: int, allowance: Allowance, /
    ) -> dict[int, int]: ...

# Listing

class Lister:
    def __init__(self, problem: Problem, /) -> None: ...
    @property
    def is_done(self) -> bool: ...
    @property
    def path(self) -> list[tuple[int, bool]]:
        """The decisions above what comes next, and for each whether its other value is done."""

    def take(
        self, most: int, steps: int, allowance: Allowance, /
    ) -> tuple[int, dict[int, int], int]:
        """Up to `most` models, within the steps: how many, their columns, the steps taken."""

# ADDs

class Diagrams:
    """A CUDD manager. Diagrams are known by number, and each can be used once."""

    def __init__(self, library: str, levels: int, allowance: Allowance, /) -> None: ...
    def compile(
        self, terms: Iterable[tuple[int, int, bool]], bound: int, equality: bool, top_down: bool, /
    ) -> int:
        """A term is a coefficient, a level, and whether the literal is positive."""

    def eliminate(
        self,
        factors: list[int],
        variables: Iterable[tuple[int, int, int]],
        existential: bool,
        scope_size: int,
        /,
    ) -> int:
        """Multiply, and project out (level, weight if true, weight if false) variables."""

    def take_constant(self, diagram: int, /) -> int | None: ...

# Estimates. A logit is ln(weight if true / weight if false), and the problem's weights are ignored.

class Tally:
    """Sums over draws whose mean is the share of all weight that the models have."""

    @property
    def draws(self) -> int: ...
    @property
    def steps(self) -> int: ...
    @property
    def ln_sum(self) -> float: ...
    @property
    def ln_squares(self) -> float: ...
    @property
    def ln_largest(self) -> float: ...
    @property
    def ln_undecided(self) -> float:
        """What the sum would gain if each SAT call that gave up had found a model."""

class Tilt:
    @property
    def multipliers(self) -> list[float]: ...

def find_tilt(problem: Problem, logits: list[float], allowance: Allowance, /) -> Tilt:
    """Multipliers for the rows that make the Chernoff bound small."""

class Annealer:
    def __init__(self, problem: Problem, logits: list[float], seed: int, /) -> None: ...
    def plan(self, pace: float, allowance: Allowance, /) -> int:
        """Fix a schedule, whose length is inverse to the pace. Gives the steps that this took."""

    def draw(self, steps: int, allowance: Allowance, /) -> Tally: ...

LANES: int  # How many assignments go into one draw of an `Annealer` or a `IndependentSampler`.

class IndependentSampler:
    def __init__(self, problem: Problem, logits: list[float], tilt: Tilt, seed: int, /) -> None: ...
    def draw(self, steps: int, allowance: Allowance, /) -> Tally: ...

class Sequential:
    """Each of the `temperatures` is a power of the weights, a share of the draws, and its tilt."""

    def __init__(
        self,
        problem: Problem,
        logits: list[float],
        tilt: Tilt,
        temperatures: list[tuple[float, float, Tilt]],
        order: list[int],
        bold: bool,
        seed: int,
        /,
    ) -> None: ...
    def draw(self, steps: int, allowance: Allowance, /) -> Tally: ...
