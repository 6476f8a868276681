"""When the favourite of `auto` lacks memory, its own cut may beat all other engines."""

from dataclasses import replace

from pbcount.engines.base import Allowance, Engine, InPieces, Task
from pbcount.engines.race import Contender
from pbcount.engines.tables import TableEngine

_PLAN_AFTER_S = 0.5
# Sparse tables cannot foresee their time, so they first get a share of what the pieces would take.
_SHARE_FOR_SPARSE = 0.25


class _Outdone(Exception):
    pass


class WholeOrInPieces:
    """If the pieces' time cannot be foreseen, the `runner_up` gets as much as they do."""

    def __init__(self, engine: Engine, task: Task, runner_up: Contender[int]) -> None:
        self.name = engine.name
        self._engine = engine
        self._task = task
        self._runner_up = runner_up

    def count(self, allowance: Allowance) -> int:
        engine, task, cut = self._engine, self._task, self._task.setting.cut
        if cut is None or task.findings:
            return engine.count(allowance)
        started = allowance.now()
        plans: list[InPieces | None] = []

        def check() -> None:
            allowance.check()
            spent_s = allowance.now() - started
            if isinstance(engine, TableEngine) and engine.lacks_memory and spent_s > _PLAN_AFTER_S:
                if not plans:
                    plans.append(cut(engine, task, spent_s, allowance))
                if plans[0] and spent_s > _SHARE_FOR_SPARSE * plans[0].seconds:
                    raise _Outdone

        try:
            return engine.count(replace(allowance, check=check))
        except (_Outdone, MemoryError):
            pass
        plan = plans[0] if plans else cut(engine, task, allowance.now() - started, allowance)
        if plan is None:
            raise MemoryError
        if not plan.seconds and self._runner_up.share:
            self._runner_up.share = 1.0
        return plan.count(allowance)
