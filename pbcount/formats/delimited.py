"""Reads CSV and similar tables, as spreadsheets and people save them.

The separator may be any of the usual ones, and notes may come before the column titles. The
separator is found by trying each until a line near the top splits into the expected titles.
"""

import csv
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from pbcount.errors import InputError

SEPARATORS = "\t;,|"
_STATED_SEPARATOR = re.compile(r'"?sep=(.)"?[ ,;]*', re.IGNORECASE)
# How many records are searched for the titles. More would allow longer notes above a table, but
# would make it likelier that data is mistaken for titles.
_LINES_WITH_TITLES = 30


class Record(NamedTuple):
    """The cells of one record of a table, and the line on which it starts."""

    line: int
    cells: list[str]


def plain_title(cell: str) -> str:
    """Normalise a title, so that `Weighted Count` and `weighted_count` compare equal."""
    return re.sub(r"[\W_]", "", cell).casefold()


def take_separators(lines: list[str]) -> str:
    """The separators to try. If Excel's `sep=` line states one, that line is blanked in `lines`."""
    first = next((at for at, line in enumerate(lines) if line.strip()), None)
    if first is None or not (stated := _STATED_SEPARATOR.fullmatch(lines[first])):
        return SEPARATORS
    lines[first] = ""
    return stated[1]


def read_records(lines: list[str], separator: str) -> list[Record]:
    """The records that are not blank. A space as the separator stands for any white space."""
    csv.field_size_limit(1 << 30)
    spaced = (re.sub(r"\s", " ", line).strip() if separator == " " else line for line in lines)
    reader = csv.reader(
        (line + "\n" for line in spaced), delimiter=separator, skipinitialspace=True
    )
    records, start = [], 1
    try:
        for row in reader:
            cells = [" ".join(unicodedata.normalize("NFC", _visible(cell)).split()) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if any(cell.strip(SEPARATORS) for cell in cells):
                records.append(Record(start, cells))
            if reader.line_num == len(lines) > start and row[-1].endswith("\n"):
                raise InputError("a quote here is never closed", line=start)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"this is not a table: {error}", line=start) from None
    return records


def _visible(cell: str) -> str:
    """The cell without zero-width characters and direction marks."""
    return cell if cell.isascii() else re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", cell)


def find_titles(
    lines: list[str], separators: str, are_titles: Callable[[list[str]], bool]
) -> tuple[list[Record], int] | None:
    """Find the first separator that gives a record of titles near the top.

    Returns all records under that separator and the index of the titles, or None if there is none.
    """
    for separator in separators:
        records = read_records(lines, separator)
        for place, record in enumerate(records[:_LINES_WITH_TITLES]):
            if are_titles([plain_title(cell) for cell in record.cells]):
                return records, place
    return None
