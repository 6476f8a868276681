"""Naming a file in any locale, and writing it whole or not at all."""

import contextlib
import os
from pathlib import Path


def system_name(text: str) -> str:
    """Text that the locale cannot spell, as its UTF-8 bytes. That is how such a file is named."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text


def replace_file(path: Path, content: bytes | memoryview, sync: bool = True) -> None:
    """The content is written under a hidden name, and renamed into place."""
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
