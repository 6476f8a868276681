"""Text files that list instances, one on each line."""

import os

from pbcount.errors import InputError
from pbcount.formats import is_instance_name, parse, read_bytes
from pbcount.formats.text import decode_lines
from pbcount.support.files import system_name

# So many lines are tested to guess whether a file is a list. More would cost more file system
# look-ups for each file that is none. Fewer could miss a list whose first entries are stale.
_ENTRIES_TO_LOOK_AT = 20


def read_list(path: str, is_list: bool) -> list[tuple[str, int]]:
    """The entries of a list, each with its line number.

    With `is_list`, the user has said that the file is a list. Otherwise this guesses, and returns
    no entries for a file that does not look like one.
    """
    if not is_list and (is_instance_name(path) or not os.path.isfile(path)):
        return []
    try:
        lines = decode_lines(data := read_bytes(path))
    except InputError as error:
        if is_list:
            raise InputError(error.cause, path, error.line) from None
        return []
    entries = [(_unquoted(line.strip()), number) for number, line in enumerate(lines, 1)]
    entries = [
        (system_name(entry), number) for entry, number in entries if entry and entry[0] != "#"
    ]
    if is_list and not entries:
        raise InputError("the list is empty", path)
    return entries if is_list or _looks_like_a_list(path, data, entries) else []


def _unquoted(entry: str) -> str:
    return entry[1:-1] if len(entry) > 2 and entry[0] == entry[-1] == '"' else entry


def _looks_like_a_list(path: str, data: bytes, entries: list[tuple[str, int]]) -> bool:
    """Whether an early line names a file, and the content does not parse as a formula.

    Both tests are needed, since a formula's file may have any name, and may mention another file in
    a comment.
    """
    folder = os.path.dirname(path)
    if not any(
        is_instance_name(entry)
        or os.path.exists(os.path.join(folder, entry))
        or os.path.exists(entry)
        for entry, _ in entries[:_ENTRIES_TO_LOOK_AT]
    ):
        return False
    try:
        parse(data, path)
    except InputError:
        return True
    return False
