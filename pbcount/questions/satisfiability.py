"""Tells a formula with no model from one whose models weigh 0 in all."""

from pbcount.model.normal_form import NormalForm
from pbcount.run.run import Run

NO_MODEL = "the formula has no model"


def has_models_despite_zero(run: Run, form: NormalForm) -> bool:
    """For a formula whose count is 0. It takes a second count only if the weights leave a doubt."""
    with run.phase("engines"):
        return form.may_weigh_nothing() and run.pipeline.has_model(
            form.problem.rows, run.allowance()
        )


def why_zero(run: Run, form: NormalForm) -> str:
    return "the formula's models weigh 0 in all" if has_models_despite_zero(run, form) else NO_MODEL
