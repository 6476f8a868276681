"""What is stored for the outcome of a run."""

from datetime import UTC, datetime
from functools import partial
from typing import Any

from pbcount.run.answer_tables import ModelTable, ValueTable
from pbcount.run.limits import Limits
from pbcount.run.result import Outcome
from pbcount.run.status import Status
from pbcount.store.long_tables import LongTables, Provenance
from pbcount.store.writer import Change
from pbcount.sweep.instances import storable
from pbcount.sweep.plan import PendingRun
from pbcount.sweep.saver import SaveAction
from pbcount.version import __version__

_MOST_WARNINGS = 20


def row_of(run: PendingRun, sha256: str | None, limits: Limits, outcome: Outcome) -> dict[str, Any]:
    warnings = list(outcome.warnings or ())
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"and {len(warnings) - _MOST_WARNINGS} more"]
    if run.evictions and outcome.error != run.evictions[-1]:
        warnings.append(f"it was repeated, since Ray ended it: {run.evictions[-1]}")
    keeps_estimate = outcome.status != Status.OK and sha256 == run.instance.sha256
    return {
        **(run.estimate if keeps_estimate else {}),
        **outcome.stored(),
        **run.naming(),
        "status": str(outcome.status),
        "error": storable(outcome.error or "") or None,
        "warnings": storable("\n".join(warnings)) or None,
        "sha256": sha256,
        "settings": run.config.settings_text,
        "timeout_s": limits.timeout_s,
        "memory_bytes": limits.memory_bytes,
        "cores": limits.cores if limits.cores > 1 else None,
        "attempt": run.attempts,
        "version": __version__,
        "finished_at": datetime.now(UTC),
    }


def estimate_of(run: PendingRun, sha256: str | None, limits: Limits, outcome: Outcome) -> Change:
    """An estimate for a stored row. If the file has changed since its count, there is none."""
    columns = outcome.last_estimate().columns()
    columns["estimate_note"] = storable(columns["estimate_note"] or "") or None
    if run.estimate and (columns["estimate_work"] or 0) < (run.estimate["estimate_work"] or 0):
        columns = run.estimate  # It got further then.
    columns = {**columns, "estimate_timeout_s": limits.timeout_s}
    key = {"instance": run.instance.name, "config": run.config.name}
    return Change(key | (columns if sha256 == run.instance.sha256 else {}), amends=True)


def table_of(
    run: PendingRun, sha256: str | None, limits: Limits, outcome: Outcome, answers: LongTables
) -> SaveAction:
    """Marginals or samples. If the file has changed since its count, there are none."""
    if sha256 != run.instance.sha256:
        return lambda: None
    sheet = outcome.answer if outcome.status == Status.OK else None
    assert sheet is None or isinstance(sheet, ValueTable | ModelTable)
    status, error = str(outcome.status), outcome.error
    if isinstance(sheet, ModelTable) and not all(
        variable.fits_a_word for variable in sheet.variables
    ):
        sheet, status, error = None, Status.INVALID, "an integer does not fit 64 bits"
    record = Provenance(status, error, limits.timeout_s, limits.memory_bytes, run.samples)
    return partial(answers.save, run.owner, record, sheet)
