"""All models, one after another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from pbcount.inference.listing import list_models
from pbcount.model.assignments import Assignments
from pbcount.model.formula import Formula
from pbcount.questions.posed import NO_MODEL, counted_variables, pose, repeatable
from pbcount.run.answer_tables import ModelTable
from pbcount.run.result import Outcome
from pbcount.run.run import Question, Run, require_whole


@dataclass(frozen=True, repr=False, eq=False)
class ListModels(Question):
    """List each model once, whatever it weighs. They come as they are found, so `| head` works."""

    is_table = True

    limit: int | None = field(default=None, metadata={"help": "Stop after this many."})

    def __post_init__(self) -> None:
        if self.limit is not None:
            require_whole("limit", self.limit, 0)

    def ask(self, run: Run, formula: Formula) -> Outcome:
        """Each batch is reported as an answer of its own. The last answer has no models."""
        found = 0
        for batch in self.batches(run, formula):
            run.report(Outcome(answer=batch))
            found += batch.assignments.size
        remark = None if found or self.limit == 0 else NO_MODEL
        return Outcome(answer=ModelTable(counted_variables(formula), Assignments(0, {}), remark))

    def batches(self, run: Run, formula: Formula) -> Iterator[ModelTable]:
        posed, counted = pose(run, formula), counted_variables(formula)
        batches = list_models(posed.problem, posed.shown, *repeatable(run))
        left = math.inf if self.limit is None else int(self.limit)
        while left:
            with run.phase("engines"):
                batch = next(batches, None)
            if batch is None:
                return
            if batch.size > left:
                batch = batch.part(0, int(left))
            left -= batch.size
            yield ModelTable(counted, batch)
