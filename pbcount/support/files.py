"""Naming a file in any locale, and writing it whole or not at all."""

import contextlib
import errno
import os
import re
import time
from pathlib import Path

from pbcount.errors import UsageError

# What a network's file system reports while its server restarts or is busy.
_PASSING_ERRORS = (errno.ESTALE, errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT)
_PAUSES_S = (0.1, 0.5, 2.0, 8.0)


def require_local(path: str | os.PathLike[str]) -> None:
    """An address such as s3://bucket/x is also a relative path, into a folder named `s3:`."""
    if scheme := re.match(r"([A-Za-z][A-Za-z0-9+.:-]+):/", os.fspath(path)):
        raise UsageError(
            f"{scheme[1]}:// is an address, and pbcount uses only folders and files: "
            "give a local or mounted one, and copy it afterwards"
        )


def system_name(text: str) -> str:
    """Text that the locale cannot spell, as its UTF-8 bytes. That is how such a file is named."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text


def replace_file(
    path: Path, content: bytes | memoryview, sync: bool = True, is_patient: bool = True
) -> None:
    """The content is written under a hidden name, and renamed into place.

    With `is_patient`, an error that may pass gets a few more tries, each from the start.
    """
    for pause_s in _PAUSES_S if is_patient else ():
        try:
            return _replace_file(path, content, sync)
        except OSError as error:
            if error.errno not in _PASSING_ERRORS:
                raise
        time.sleep(pause_s)
    return _replace_file(path, content, sync)


def _replace_file(path: Path, content: bytes | memoryview, sync: bool) -> None:
    hidden = path.with_name(f".{path.name}.tmp")
    try:
        with open(hidden, "wb") as file:
            file.write(content)
            file.flush()
            if sync:
                os.fsync(file.fileno())
        os.replace(hidden, path)
    except OSError:
        with contextlib.suppress(OSError):
            hidden.unlink()
        raise
    if sync:
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)
