"""The branch engine, for tight rows that leave few models: branch and bound on the LP."""

from pbcount.engines.base import Allowance, Task
from pbcount.native import core


class BranchEngine:
    name = "branch"

    def __init__(self, task: Task) -> None:
        self._task = task

    def count(self, allowance: Allowance) -> int:
        return core.count_by_branching(self._task.native, allowance, self._task.findings)
