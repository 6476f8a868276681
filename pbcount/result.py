"""What a count gives."""

from dataclasses import dataclass
from fractions import Fraction

from pbcount.exact import count_to_text


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """An exact count, and how it came about.

    Attributes:
        count: a Fraction if weights were used, and otherwise an int.
        satisfiable: whether the formula has a model. It may have one, and yet weigh 0.
        projected: whether the count is over a projection.
        engine: the engines that counted, joined by `+`, or `none` if none was needed.
        warnings: what the reader found odd in the file.
    """

    count: int | Fraction
    satisfiable: bool
    projected: bool
    engine: str
    variables: int
    constraints: int
    parse_s: float
    preprocess_s: float
    compile_s: float
    count_s: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Result: count={count_to_text(self.count)}, engine={self.engine!r}>"
