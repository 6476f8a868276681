"""Reads a table of known counts."""

import unicodedata
from pathlib import Path

import pandas as pd

from pbcount.errors import InputError, excerpt
from pbcount.exact import parse_printed
from pbcount.formats import read_bytes
from pbcount.formats.delimited import find_titles, plain_title, take_separators
from pbcount.formats.text import decode_lines, decompress
from pbcount.report.agreement import Claim, Expected

_NAMES = ("instance", "file", "instancename", "filename")
_COUNTS = {
    "count": "count",
    "modelcount": "count",
    "weightedcount": "weighted_count",
    "weightedmodelcount": "weighted_count",
    "answer": "answer",
}
_UNKNOWN = ("", "na", "nan", "null", "none", "unknown", "timeout", "memout")  # Also `-` and `?`.
_REFUSED = "refuse"


def read_expected(path: Path, runs: pd.DataFrame) -> Expected:
    """A table's name for an instance may have more or fewer leading folders than ours."""
    warnings: list[str] = []
    try:
        table = _read(decode_lines(decompress(read_bytes(path))), path.name, warnings)
    except InputError as error:
        raise InputError(error.cause, str(path), error.line) from None
    found, used = {}, set()
    for name, source in runs[["instance", "path"]].drop_duplicates().itertuples(index=False):
        tails = ["/".join(source.split("/")[start:]) for start in range(source.count("/") + 1)]
        if match := next(
            (tail for tail in map(_plain_name, [name, *tails]) if tail in table), None
        ):
            found[name] = table[match]
            used.add(match)
    if not found:
        warnings.append("it has a count for none of these instances, so it checks nothing")
    elif unused := [name for name in table if name not in used]:
        warnings.append(f"no run matches {len(unused)} of its rows, such as {excerpt(unused[0])}")
    return Expected(found, [f"{path}: {warning}" for warning in warnings])


def _plain_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).replace("\\", "/").split())


def _are_titles(titles: list[str]) -> bool:
    return any(title in _NAMES for title in titles) and any(title in _COUNTS for title in titles)


def _read(lines: list[str], source: str, warnings: list[str]) -> dict[str, dict[str, Claim]]:
    found = find_titles(lines, take_separators(lines), _are_titles)
    if found is None:
        raise InputError("no line near the top names the columns 'instance' and 'count'")
    records, place = found
    header = records[place]
    titles = [plain_title(cell) for cell in header.cells]
    name_at = titles.index(next(title for title in _NAMES if title in titles))
    for cell, title in zip(header.cells, titles, strict=True):
        if "count" in title and title not in _COUNTS and not cell.endswith("_s"):  # That is a time.
            warnings.append(f"the column {excerpt(cell)} is not checked")
    table: dict[str, dict[str, Claim]] = {}
    for line, cells in records[place + 1 :]:
        if cells == header.cells or cells[0].startswith("# "):
            continue
        if len(cells) > len(titles):
            raise InputError("this row has more cells than there are titles", line=line)
        name = _plain_name(cells[name_at]) if name_at < len(cells) else ""
        for title, text in zip(titles, cells, strict=False):
            if title not in _COUNTS or plain_title(text) in _UNKNOWN:
                continue
            printed = (None, True) if text.lower() == _REFUSED else parse_printed(text)
            if printed is None:
                raise InputError(f"{excerpt(text)} is not a count", line=line)
            claim = Claim(source, text, *printed)
            if table.setdefault(name, {}).setdefault(_COUNTS[title], claim) != claim:
                raise InputError("this instance already has another count", line=line)
    return table
