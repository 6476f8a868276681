"""Parses and prints durations and sizes, such as `10m` and `4GiB`."""

import math
import re

from pbcount.errors import UsageError

_AMOUNT = r"(?i)\s*([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?)\s*([a-z]*)\s*"
_SECONDS = {"": 1, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_BYTES = {"": 1, "b": 1}
for _power, _letter in enumerate("kmgt", 1):
    _BYTES |= {_letter: 1024**_power, _letter + "ib": 1024**_power, _letter + "b": 1000**_power}
_LONGEST_S = 365 * 86400


def _amount(value: object, units: dict[str, float] | dict[str, int]) -> float:
    """The value of a number with a unit. Malformed text gives NaN, which fails any range check."""
    match = re.fullmatch(_AMOUNT, str(value))
    if not match or match[2].lower() not in units:
        return math.nan
    return float(match[1]) * units[match[2].lower()]


def parse_seconds(value: object) -> float:
    seconds = _amount(value, _SECONDS)
    if not 0 < seconds <= _LONGEST_S:
        raise UsageError(f"{value!r} is not a time limit: write 10, 2.5, 10m or 1h, up to a year")
    return seconds


def parse_bytes(value: object) -> int:
    size = _amount(value, _BYTES)
    if not 1 << 20 <= size < 1 << 60:
        raise UsageError(f"{value!r} is not a memory limit: write 4GiB, 500MB or the like")
    return int(size)


def format_bytes(size: float) -> str:
    return f"{size / 2**30:.3g} GiB" if size >= 1000 << 20 else f"{size / 2**20:.3g} MiB"


def format_duration(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"
