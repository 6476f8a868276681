"""What is left to do. A result belongs to an instance's content and a configuration's settings."""

import functools
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pbcount.limits import Limits
from pbcount.status import Status
from pbcount.store import parts
from pbcount.store.schema import ESTIMATE_COLUMNS
from pbcount.store.writer import Change, Key
from pbcount.sweep.instances import Instance, storable
from pbcount.sweep.job import Config, Job, comparable_settings

_Identity = tuple[str | None, str]  # Content and settings.


@dataclass(slots=True)
class Run:
    """A pair of instance and configuration that is still to be counted.

    Attributes:
        step: its place on the ladder of limits.
        estimating: it is through the ladder with no count, and gets an estimate under these limits.
        estimate: the columns of its stored estimate, which a new row with no count keeps.
        attempts: how many times it has been tried, in this sweep and in earlier ones.
        evictions: Ray's reason for each time that its memory monitor ended the run.
    """

    instance: Instance
    config: Config
    step: int = 0
    attempts: int = 0
    crashes: int = 0
    evictions: list[str] = field(default_factory=list)
    estimating: Limits | None = None
    estimate: dict[str, Any] = field(default_factory=dict)

    def move_on(self, job: Job, status: str, limits: Limits, retry: Collection[str] = ()) -> bool:
        """Set what is to follow this outcome under these limits. False if it is nothing."""
        self.crashes, self.evictions = 0, []
        if (step := next_step(status, limits, job.ladder, retry)) is not None:
            self.step = step
            return True
        if (
            job.estimate_s
            and job.estimate_s > self.estimate.get("estimate_timeout_s", 0)
            and status not in (Status.OK, Status.INVALID)
            and not self.config.command
        ):
            memory_bytes = min(limits.memory_bytes, job.ladder[-1].memory_bytes)
            self.estimating = Limits(job.estimate_s, memory_bytes)
        return self.estimating is not None

    def naming(self) -> dict[str, Any]:
        """The columns that say what a row is about."""
        instance = self.instance
        return {
            "instance": instance.name,
            "family": instance.family,
            "path": storable(instance.path),
            "config": self.config.name,
        }


@dataclass
class Plan:
    """`adopted` are stored results that belong to a run under another name, or in the history."""

    total: int
    runs: list[Run] = field(default_factory=list)
    adopted: list[Change] = field(default_factory=list)


class _Stored(NamedTuple):
    sha256: str | None
    settings: str
    status: str
    timeout_s: float
    memory_bytes: int
    attempt: int
    estimate_timeout_s: float | None


def next_step(
    status: str, limits: Limits, ladder: Sequence[Limits], retry: Collection[str] = ()
) -> int | None:
    """The step at which to run again after this outcome, or None if the outcome stands."""
    for step, higher in enumerate(ladder):
        if status == Status.TIMEOUT and higher.timeout_s > limits.timeout_s:
            return step
        if status == Status.MEMOUT and higher.memory_bytes > limits.memory_bytes:
            return step
    if status not in retry:
        return None
    return next((step for step, same in enumerate(ladder) if same.covers(limits)), len(ladder) - 1)


def _read_index(folder: Path) -> dict[Key, _Stored]:
    comparable = functools.cache(comparable_settings)
    index = {}
    for number in parts.part_numbers(folder):
        columns = parts.read_part(folder, number, ["instance", "config", *_Stored._fields])
        for name, config, sha256, settings, *rest in zip(
            *columns.to_pydict().values(), strict=True
        ):
            index[name, config] = _Stored(sha256, comparable(settings), *rest)
    return index


def _estimate_in(row: dict[str, Any]) -> dict[str, Any]:
    return {name: row[name] for name in ESTIMATE_COLUMNS} if row["estimate_timeout_s"] else {}


def _read_estimates(folder: Path) -> dict[Key, dict[str, Any]]:
    table = parts.read_table(folder, ["instance", "config", *ESTIMATE_COLUMNS])
    rows = table.filter(table["estimate_timeout_s"].is_valid()).to_pylist()
    return {(row["instance"], row["config"]): _estimate_in(row) for row in rows}


def _find_unclaimed(
    folder: Path, wanted: set[_Identity], claimed: set[Key]
) -> dict[_Identity, tuple[dict[str, Any], bool]]:
    """For each wanted identity the best row that serves no run, and whether it is in the table."""
    comparable = functools.cache(comparable_settings)
    hashes = {sha256 for sha256, _ in wanted if sha256}
    best: dict[_Identity, tuple[dict[str, Any], bool]] = {}

    def merit(row: dict[str, Any], current: bool) -> tuple[Any, ...]:
        return row["status"] == Status.OK, row["finished_at"], current

    for source, current in ((folder, True), (folder / parts.HISTORY, False)):
        for number in parts.part_numbers(source):
            table = parts.read_part(source, number)
            rows = [i for i, sha256 in enumerate(table["sha256"].to_pylist()) if sha256 in hashes]
            for row in table.take(rows).to_pylist() if rows else ():
                identity = (row["sha256"], comparable(row["settings"]))
                if identity not in wanted or (row["instance"], row["config"]) in claimed:
                    continue
                if identity not in best or merit(row, current) > merit(*best[identity]):
                    best[identity] = (row, current)
    return best


def _was_renamed(row: dict[str, Any], run: Run) -> bool:
    """Whether the row's file is the run's file, and not a copy that is still in its own place."""
    if row["config"] != run.config.name:
        return False
    return row["path"] == storable(run.instance.path) or not os.path.exists(row["path"])


def make_plan(job: Job, instances: list[Instance], folder: Path, retry: Collection[str]) -> Plan:
    index = _read_index(folder)
    has_estimates = any(stored.estimate_timeout_s for stored in index.values())
    estimates = _read_estimates(folder) if has_estimates else {}
    plan = Plan(len(instances) * len(job.configs))
    claimed: set[Key] = set()
    missing: list[Run] = []

    def settle(run: Run, status: str, timeout_s: float, memory_bytes: int) -> None:
        if run.move_on(job, status, Limits(timeout_s, memory_bytes), retry):
            plan.runs.append(run)

    for instance in instances:
        for config in job.configs:
            stored = index.get((instance.name, config.name))
            run = Run(instance, config, attempts=stored.attempt if stored else 0)
            if stored and stored[:2] == (instance.sha256, config.settings_text):
                claimed.add((instance.name, config.name))
                run.estimate = estimates.get((instance.name, config.name), {})
                settle(run, stored.status, stored.timeout_s, stored.memory_bytes)
            else:
                missing.append(run)

    wanted = {(run.instance.sha256, run.config.settings_text) for run in missing}
    unclaimed = _find_unclaimed(folder, wanted, claimed) if missing else {}
    taken = {(run.instance.name, run.config.name) for run in missing}
    for run in missing:
        row, current = unclaimed.get((run.instance.sha256, run.config.settings_text), (None, False))
        if row is None:
            plan.runs.append(run)
            continue
        old, new = (row["instance"], row["config"]), (run.instance.name, run.config.name)
        moves = current and old not in taken and new not in index and _was_renamed(row, run)
        if moves:
            taken.add(old)
        plan.adopted.append(Change({**row, **run.naming()}, old if moves else None))
        run.attempts = max(run.attempts, row["attempt"])
        run.estimate = _estimate_in(row)
        settle(run, row["status"], row["timeout_s"], row["memory_bytes"])
    return plan
