"""What can be asked of a formula, one question in each file.

The runner takes any `Question`, and each one that is registered here is a command.
"""

import importlib

from pbcount.questions.count import Count
from pbcount.questions.estimate import EstimateCount
from pbcount.run.run import Question

__all__ = ["REGISTRY", "Count", "EstimateCount", "Question", "question_named"]

# A name stands for that class in the module of the command's name, which a count never loads.
REGISTRY: dict[str, type[Question] | str] = {
    "count": Count,
    "estimate": EstimateCount,
    "marginals": "Marginals",
    "sample": "Sample",
    "models": "ListModels",
    "distribution": "Distribution",
    "simplify": "Simplify",
}


def question_named(name: str) -> type[Question]:
    found = REGISTRY[name]
    if isinstance(found, str):
        found = getattr(importlib.import_module(f"{__name__}.{name}"), found)
    assert not isinstance(found, str)
    return found
