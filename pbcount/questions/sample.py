"""Models, drawn at random."""

import random
from dataclasses import dataclass, field

from pbcount.counting.pipeline import has_negative_weight
from pbcount.errors import InputError, UsageError
from pbcount.inference.samples import NoModel, Sampler
from pbcount.model.assignments import Assignments
from pbcount.model.formula import Formula
from pbcount.questions.posed import counted_variables, pose, repeatable, why_weightless
from pbcount.run.answer_tables import ModelTable
from pbcount.run.result import Outcome
from pbcount.run.run import Question, Run, require_whole

MOST_SAMPLES = 10**9


@dataclass(frozen=True, repr=False, eq=False)
class Sample(Question):
    """Draw independent models: uniformly, or in proportion to their weights."""

    is_table = True

    n: int = field(
        default=1, metadata={"help": "How many.  [default: 1]", "flags": ("-n", "--samples")}
    )
    seed: int | None = field(
        default=None,
        metadata={"help": "The same seed gives the same samples.  [default: a new one]"},
    )

    def __post_init__(self) -> None:
        require_whole("the number of samples", self.n, 0)
        if self.n > MOST_SAMPLES:
            raise UsageError(f"the number of samples must be at most {MOST_SAMPLES:,}")
        if self.seed is not None:
            require_whole("seed", self.seed, 0)

    def ask(self, run: Run, formula: Formula) -> Outcome:
        return Outcome(answer=self.draw(run, formula))

    def draw(self, run: Run, formula: Formula) -> ModelTable:
        posed, counted = pose(run, formula), counted_variables(formula)
        if has_negative_weight(posed.problem):
            raise InputError("negative weights are no probabilities, so no samples can be drawn")
        means, allowance = repeatable(run)
        sampler = Sampler(
            means, random.Random(None if self.seed is None else int(self.seed)), run.check
        )
        try:
            with run.phase("engines"):
                drawn = sampler.draw(posed.problem, posed.shown, int(self.n), allowance)
        except NoModel:
            raise InputError(f"{why_weightless(run, posed)}, so there is nothing to draw") from None
        columns = {bit: drawn.columns.get(bit, 0) for variable in counted for bit in variable.bits}
        return ModelTable(counted, Assignments(drawn.size, columns))
