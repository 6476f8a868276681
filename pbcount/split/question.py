"""The runs of a split count: cutting the whole, cutting a piece, and counting a piece."""

from dataclasses import dataclass

from pbcount.model.formula import Formula
from pbcount.model.integers import to_binary
from pbcount.model.problem import to_rows
from pbcount.questions.count import may_weigh_nothing, scale
from pbcount.questions.posed import means_of
from pbcount.run.result import Outcome
from pbcount.run.run import Question, Run
from pbcount.split.cut import Piece, unpack
from pbcount.split.cutting import count_piece, cut_piece
from pbcount.support.number_text import count_to_text, parse_integer, to_text


@dataclass(frozen=True, repr=False, eq=False)
class SplitRun(Question):
    """With no piece, it cuts a file's formula. Otherwise the data is the piece's packed problem.

    Attributes:
        cut_for_s: if given, the piece is not counted, but cut for runs with this time limit.
    """

    piece: Piece | None = None
    cut_for_s: float | None = None

    def ask(self, run: Run, formula: Formula) -> Outcome:
        assert self.cut_for_s
        with run.phase("preprocess"):
            binary = to_binary(formula, run.check)
            rows, variables = to_rows(binary, run.check)
            scaled = scale(run, binary, rows, variables)
            cut = cut_piece(
                scaled.problem, [], Piece(), self.cut_for_s, means_of(run), run.allowance()
            )
        facts = {
            "variables": formula.variables,
            "constraints": len(formula.constraints),
            "warnings": formula.warnings,
            "may_weigh_nothing": may_weigh_nothing(formula, rows),
        }
        whole = count_to_text(scaled.unscale(parse_integer(cut.scale)))
        return Outcome(answer=cut._replace(scale=whole, facts=facts))

    def ask_of(self, run: Run, data: bytes, source: str) -> Outcome:
        if self.piece is None:
            return super().ask_of(run, data, source)
        with run.phase("engines"):
            (problem, order), means = unpack(data), means_of(run)
            if self.cut_for_s:
                return Outcome(
                    answer=cut_piece(
                        problem, order, self.piece, self.cut_for_s, means, run.allowance()
                    )
                )
            return Outcome(
                count=to_text(count_piece(problem, order, self.piece, means, run.allowance()))
            )
