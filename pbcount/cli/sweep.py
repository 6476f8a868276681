"""`pbcount sweep`."""

import shlex
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pbcount.cli.common import given, with_counting_options
from pbcount.cli.messages import remark, warn
from pbcount.errors import PbcountError, UsageError, printable
from pbcount.limits import Limits, format_bytes, parse_bytes, parse_seconds
from pbcount.options import did_you_mean
from pbcount.status import Status

if TYPE_CHECKING:
    from pbcount.sweep.job import Job
    from pbcount.sweep.plan import Plan

_GENERATED = "_generated"


def _job(inputs: list[str]) -> "Job":
    from pbcount.sweep.job import FileSet, Job

    job_files = [name for name in inputs if name.lower().endswith((".yaml", ".yml"))]
    files = tuple(FileSet(name) for name in inputs if name not in job_files)
    if not job_files:
        return Job(files)
    if len(job_files) > 1:
        raise UsageError("a sweep takes one job file: run them one after another")
    from pbcount.sweep.job_file import read_job

    job = read_job(Path(job_files[0]))
    if not job.sets and not files:
        raise UsageError(f"{job_files[0]} has no 'sets': add some, or name instances beside it")
    return replace(job, sets=job.sets + files)


def _default_out(inputs: list[str]) -> Path:
    first = next((name for name in inputs if name.lower().endswith((".yaml", ".yml"))), inputs[0])
    path = Path(first).resolve()
    return Path(
        "results", (path.name if path.is_dir() else path.stem if path.exists() else "") or "sweep"
    )


def _statuses(text: str) -> set[str]:
    words = set(text.replace(",", " ").split())
    for word in words - set(Status):
        raise UsageError(
            f"--retry: unknown status {word!r}: {did_you_mean(word, map(str, Status))}"
        )
    return words


def _plan(job: "Job", folder: Path, generated: Path, retry: set[str]) -> "Plan":
    from pbcount.sweep.instances import collect
    from pbcount.sweep.plan import make_plan

    collection = collect(job, generated)
    for message in collection.remarks:
        remark(message)
    plan = make_plan(job, collection.instances, folder, retry)
    found = f"{len(collection.instances)} instances"
    if collection.passed_over:
        found += f" (passed over {collection.passed_over} other files)"
    done = plan.total - len(plan.runs)
    estimates = sum(run.estimating is not None for run in plan.runs)
    to_estimate = f", {estimates} to estimate" * bool(estimates)
    print(
        f"{found} x {len(job.configs)} configurations = {plan.total} runs: "
        f"{done} already done, {len(plan.runs) - estimates} to run{to_estimate}",
        flush=True,
    )
    return plan


def _dry_run(job: "Job", folder: Path, retry: set[str]) -> None:
    import tempfile

    with tempfile.TemporaryDirectory(prefix="pbcount-") as scratch:
        plan = _plan(job, folder, Path(scratch), retry)
    for run in plan.runs:
        work = f"{'estimate' if run.estimating else 'run'} {run.instance.name} [{run.config.name}]"
        print(printable(f"would {work} with {run.estimating or job.ladder[run.step]}"))


def _sweep(job: "Job", folder: Path, retry: set[str], address: str | None) -> None:
    from pbcount.store.summary import outcomes
    from pbcount.store.writer import Writer, foreign_entries
    from pbcount.sweep.driver import Driver, Stopped

    command = shlex.join(["pbcount", *sys.argv[1:]])
    resume = f"Finished runs are saved in {folder}. To resume, run the same command again"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Writer(folder) as writer:
        for name in foreign_entries(folder):
            warn(f"{folder / name} is not a result, and will break pandas.read_parquet")
        try:
            plan = _plan(job, folder, folder / _GENERATED, retry)
            writer.save(plan.adopted)
            try:
                Driver(job, plan, writer, command).run(address)
            except PbcountError as error:
                raise type(error)(f"{error}. {resume}") from None
        except (Stopped, KeyboardInterrupt) as stop:
            print(f"Stopped. {resume}:\n  {command}", file=sys.stderr)
            raise typer.Exit(128 + getattr(stop, "number", signal.SIGINT)) from None
    print(f"\n{outcomes(folder)}\n")
    print(f"Load the results with: import pandas; df = pandas.read_parquet({str(folder)!r})")


@with_counting_options
def sweep(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Files, folders, globs, or one YAML job file."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder of results.  [default: results/INPUT]"),
    ] = None,
    timeout: Annotated[
        str | None,
        typer.Option(
            metavar="SECONDS",
            help=f"The time limit of each run: 10, 5m, 1h.  [default: {Limits().timeout_s:g}]",
        ),
    ] = None,
    memory: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help=f"The memory limit of each run.  [default: {format_bytes(Limits().memory_bytes)}]",
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="The most runs at once.  [default: all that fit]"),
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(help="Join the Ray cluster at HOST:PORT or auto, and start no private one."),
    ] = None,
    retry: Annotated[
        str, typer.Option(metavar="STATUS,...", help=f"Run these again: {', '.join(Status)}.")
    ] = "",
    estimate: Annotated[
        str | None,
        typer.Option(metavar="SECONDS", help="Estimate each run that has no count, for this long."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would run, and change nothing.")
    ] = False,
    **options: Any,
) -> None:
    """Count many instances under limits, into Parquet. The same command again resumes.

    Options override a job file's. Exits with 0 once every run has a row, whatever its status.
    """
    job = _job(inputs).overridden(
        given(options),
        None if timeout is None else parse_seconds(timeout),
        None if memory is None else parse_bytes(memory),
    )
    estimate_s = job.estimate_s if estimate is None else parse_seconds(estimate)
    job = replace(job, workers=workers or job.workers, estimate_s=estimate_s)
    folder = out or job.out or _default_out(inputs)
    if dry_run:
        _dry_run(job, folder, _statuses(retry))
    else:
        _sweep(job, folder, _statuses(retry), address)
