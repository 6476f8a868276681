"""How many models there are, or how much they weigh."""

from dataclasses import dataclass
from fractions import Fraction

from pbcount.formula import Formula
from pbcount.problem import Problem, Row, product, scale_weights, to_rows, variables_of
from pbcount.questions.run import Question, Run
from pbcount.result import Outcome, Result


@dataclass(frozen=True)
class Count(Question):
    """Count one formula exactly."""

    def ask(self, run: Run, formula: Formula) -> Outcome:
        return Outcome.of_result(count_formula(run, formula))


def count_formula(run: Run, formula: Formula) -> Result:
    """Count a formula to which the options have been applied."""
    with run.phase("preprocess"):
        rows, variables = to_rows(formula)
    return result_of(run, formula, rows, count_rows(run, formula, rows, variables))


def count_rows(run: Run, formula: Formula, rows: list[Row], variables: int) -> int | Fraction:
    """The count of `rows` over so many variables, with the formula's weights and projection."""
    with run.phase("preprocess"):
        weights, scale = scale_weights(formula)
        used = variables_of(rows)
        shown = formula.projection
        problem = Problem(rows, weights, frozenset(() if shown is None else used - shown))
        unused = (variables if shown is None else len(shown)) - len(used - problem.hidden)
        sums = [sum(pair) for variable, pair in weights.items() if variable not in used]
        factor = product(sums) << (unused - len(sums))
    count = factor * run.solve(problem)
    return scale * count if formula.weights else count


def result_of(run: Run, formula: Formula, rows: list[Row], count: int | Fraction) -> Result:
    satisfiable = count != 0
    if not satisfiable and any(min(pair) <= 0 for pair in formula.weights.values()):
        satisfiable = run.solve(Problem(rows, {}, frozenset(variables_of(rows)))) != 0
    return Result(
        count=count,
        satisfiable=satisfiable,
        projected=formula.projection is not None,
        engine="+".join(sorted(run.setting.engines_used)) or "none",
        variables=formula.variables,
        constraints=len(formula.constraints),
        parse_s=run.seconds["parse"],
        preprocess_s=run.seconds["preprocess"],
        compile_s=run.setting.compile_s,
        count_s=max(0.0, run.seconds["engines"] - run.setting.compile_s),
        warnings=tuple(formula.warnings),
    )
