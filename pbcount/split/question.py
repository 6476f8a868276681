"""What a worker does in one run of a split count, which divides a hard count into pieces.

There are three kinds of run. The first reads the instance's file and cuts the whole formula. The
others get a problem in normal form, as `cut.pack` encodes it, and either count one piece of it or
cut that piece further. All are a `Question`, so they run under the same limits as any other run.
"""

from dataclasses import dataclass

from pbcount.engines.partition import Piece
from pbcount.model.formula import Formula
from pbcount.questions.base import Question
from pbcount.run.result import Outcome
from pbcount.run.run import Run
from pbcount.split.cut import Cut, unpack
from pbcount.split.cutting import cut_piece
from pbcount.support.number_text import count_to_text, parse_integer, to_text


@dataclass(frozen=True, repr=False, eq=False)
class SplitRun(Question[Cut]):
    """With no piece, it cuts a file's formula. Otherwise the data is the piece's packed problem.

    Attributes:
        cut_for_s: if given, the piece is not counted, but cut for runs with this time limit.
    """

    piece: Piece | None = None
    cut_for_s: float | None = None

    def value(self, run: Run, formula: Formula) -> Cut:
        """Cut the whole formula. This cut also carries what the final result says about it."""
        assert self.cut_for_s
        form = run.normalise(formula)
        with run.phase("engines"):
            cut = cut_piece(
                form.problem, [], Piece(), self.cut_for_s, run.pipeline, run.allowance()
            )
            scale = form.unscale(form.free_weight() * parse_integer(cut.scale))
        facts = {
            "variables": formula.variables,
            "constraints": len(formula.constraints),
            "warnings": formula.warnings,
            "may_weigh_nothing": form.may_weigh_nothing(),
        }
        return cut._replace(scale=count_to_text(scale), facts=facts)

    def outcome(self, run: Run, formula: Formula) -> Outcome:
        return Outcome(answer=self.value(run, formula))

    def outcome_for_file(self, run: Run, data: bytes, source: str) -> Outcome:
        if self.piece is None:
            return super().outcome_for_file(run, data, source)
        with run.phase("engines"):
            (problem, order), pipeline, allowance = unpack(data), run.pipeline, run.allowance()
            if self.cut_for_s:
                cut = cut_piece(problem, order, self.piece, self.cut_for_s, pipeline, allowance)
                return Outcome(answer=cut)
            return Outcome(
                count=to_text(pipeline.count_piece(problem, self.piece, order, allowance))
            )
