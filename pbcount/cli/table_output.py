"""Writes an answer that is a table as it comes: to standard output, or to a CSV or Parquet file."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from pbcount.cli.activity import erase_activity
from pbcount.cli.messages import remark
from pbcount.errors import LimitError
from pbcount.run.answer_tables import AnswerTable, ModelTable, ValueTable
from pbcount.run.result import Outcome
from pbcount.run.run import Report
from pbcount.run.status import Status


class _Sink:
    def __init__(self, stream: IO[bytes], as_parquet: bool) -> None:
        self.last: AnswerTable | None = None
        self._stream = stream
        self._as_parquet = as_parquet
        self._parquet: Any = None

    def hear(self, facts: Outcome) -> None:
        if not isinstance(sheet := facts.answer, ValueTable | ModelTable):
            return
        if self._as_parquet:
            import pyarrow.parquet as pq

            for table in sheet.tables():
                self._parquet = self._parquet or pq.ParquetWriter(
                    self._stream, table.schema, compression="zstd"
                )
                self._parquet.write_table(table)
        else:
            if self._stream.isatty():
                erase_activity()
            if self.last is None:
                self._stream.write(sheet.header())
            self._stream.writelines(sheet.lines())
            self._stream.flush()
        self.last = sheet

    def close(self) -> None:
        if self._parquet:
            self._parquet.close()


@contextlib.contextmanager
def _opened(out: Path | None) -> Iterator[_Sink]:
    """A file is replaced only once there is something to put in it, also if that is cut short."""
    if out is None or str(out) == "-":
        yield _Sink(sys.stdout.buffer, False)
        return
    is_special = out.exists() and not out.is_file()
    final = out if is_special else out.resolve()
    hidden = out if is_special else final.with_name(f".{final.name}.{os.getpid()}.tmp")
    try:
        stream = hidden.open("wb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(out)) from None
    sink, is_whole = _Sink(stream, out.suffix.lower() in (".parquet", ".pq")), False
    try:
        with stream, contextlib.closing(sink):
            yield sink
        is_whole = True
    except KeyboardInterrupt:
        is_whole = True
        raise
    finally:
        if not is_special:
            hidden.replace(final) if is_whole and sink.last else hidden.unlink()


def write_table(ask: Callable[[Report], Outcome], out: Path | None) -> AnswerTable:
    """Gives the last sheet. At a limit, what had come is kept, and this raises."""
    with _opened(out) as sink:
        outcome = ask(sink.hear)
    if outcome.status != Status.OK or sink.last is None:
        raise LimitError(f"{outcome.error}{', so the list is not complete' * bool(sink.last)}")
    if sink.last.remark:
        remark(sink.last.remark)
    return sink.last
