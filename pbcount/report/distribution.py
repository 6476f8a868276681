"""Plots how many models have each value of the objective."""

from pathlib import Path

import matplotlib

from pbcount.errors import InputError
from pbcount.report.plots import COLOURS, STYLE, label, new_axes
from pbcount.run.answer_tables import ValueTable
from pbcount.support.number_text import log10_magnitude, parse_count, parse_printed

# Counts that span more powers of ten than this are drawn as logarithms. A linear scale is easier to
# read, but would hide the tails.
_LOG10_MOST_SPREAD = 3
_LOG10_LARGEST_FLOAT = 300  # Counts near the end of a double's range are scaled by a power of ten.
_MOST_STEMS = 400  # Stems make a few points easier to read, but many merge into a solid block.


def draw(distribution: ValueTable, title: str, path: Path) -> None:
    try:
        values = [
            float(number[0])
            for value in distribution.columns["value"]
            if (number := parse_printed(str(value)))
        ]
    except OverflowError:
        raise InputError("the objective's values are too large to draw") from None
    counts = [parse_count(text) for text in distribution.columns["count"]]
    logs = [log10_magnitude(count) for count in counts]
    largest, is_signed = max(logs, default=0), any(count < 0 for count in counts)
    what = "weight" if any("/" in text for text in distribution.columns["count"]) else "models"
    if not is_signed and largest - min(logs, default=0) > _LOG10_MOST_SPREAD:
        heights, floor, what = logs, min(0, *logs), f"log10 of {what}"
    else:
        power = int(largest) if abs(largest) > _LOG10_LARGEST_FLOAT else 0
        heights = [
            (1 if c > 0 else -1) * 10 ** (log - power) for c, log in zip(counts, logs, strict=True)
        ]
        floor, what = 0, f"{what} / 1e{power}" if power else what
    with matplotlib.rc_context(STYLE):
        figure, axes = new_axes(6.4, 3.8)
        is_sparse = len(values) <= _MOST_STEMS
        if is_sparse:
            axes.vlines(values, floor, heights, color=COLOURS[0], linewidth=1)
        axes.plot(
            values,
            heights,
            "o",
            color=COLOURS[0],
            markersize=3 if is_sparse else 1,
            rasterized=not is_sparse,
        )
        axes.set(xlabel="value of the objective", ylabel=what, title=label(title))
        figure.savefig(path, dpi=200)
