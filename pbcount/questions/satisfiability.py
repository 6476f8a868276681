"""Explains a count of 0: either there is no model, or the models' weights add up to 0."""

from pbcount.model.normal_form import NormalForm
from pbcount.run.run import Run

NO_MODEL = "the formula has no model"


def has_models_despite_zero(run: Run, form: NormalForm) -> bool:
    """Whether a formula whose count is 0 is satisfiable.

    That is possible only with zero or negative weights, so only then are the rows solved again.
    """
    with run.phase("engines"):
        return form.may_weigh_nothing() and run.pipeline.has_model(
            form.problem.rows, run.allowance()
        )


def why_zero(run: Run, form: NormalForm) -> str:
    return "the formula's models weigh 0 in all" if has_models_despite_zero(run, form) else NO_MODEL
