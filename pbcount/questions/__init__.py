"""What can be asked of a formula, one question in each file.

The runner takes any `Question`, and each one that is registered here is a command.
"""

from pbcount.questions.count import Count
from pbcount.questions.estimate import Approximate
from pbcount.questions.run import Question
from pbcount.questions.simplify import Simplify

__all__ = ["REGISTRY", "Approximate", "Count", "Question"]

REGISTRY: dict[str, type[Question]] = {
    "count": Count,
    "estimate": Approximate,
    "simplify": Simplify,
}
