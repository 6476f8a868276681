"""A family's parameters, declared once for the command line and for job files."""

import random
import re
from dataclasses import dataclass
from typing import Any

from pbcount.errors import UsageError
from pbcount.support.files import system_name
from pbcount.support.text import did_you_mean

_NUMBER = r"[0-9]*\.?[0-9]+"
_SPAN = re.compile(rf"\s*({_NUMBER})\s*(?:(?:\.\.|-)\s*({_NUMBER})\s*)?")


@dataclass(frozen=True)
class Span:
    """A number, or a range from which each instance draws its own: `30`, `20..40`."""

    help: str
    default: str | None
    least: float
    most: float
    whole: bool = True

    def parse(self, value: Any) -> tuple[float, float]:
        text = "..".join(map(str, value)) if isinstance(value, list) else str(value)
        match = _SPAN.fullmatch(text)
        if match and not (self.whole and any("." in end for end in match.groups(""))):
            kind = int if self.whole else float
            low, high = kind(match[1]), kind(match[2] or match[1])
            if self.least <= low <= high <= self.most:
                return low, high
        kind_name = "a whole number" if self.whole else "a number"
        raise UsageError(
            f"expected {kind_name} from {self.least:g} to {self.most:g}, "
            f"or a range such as LOW..HIGH, not {value!r}"
        )

    def draw(self, parsed: tuple[float, float], rng: random.Random) -> float:
        low, high = parsed
        return rng.randint(int(low), int(high)) if self.whole else round(rng.uniform(low, high), 4)


@dataclass(frozen=True)
class Choice:
    """One word, or several from which each instance draws its own: `grid`, `grid,ring`."""

    help: str
    default: str | None
    choices: tuple[str, ...]

    def parse(self, value: Any) -> tuple[str, ...]:
        words = value if isinstance(value, list) and value else str(value).split(",")
        words = [str(word).strip() for word in words]
        for word in words:
            if word not in self.choices:
                raise UsageError(f"unknown value {word!r}: {did_you_mean(word, self.choices)}")
        return tuple(words)

    def draw(self, parsed: tuple[str, ...], rng: random.Random) -> str:
        return rng.choice(parsed)


@dataclass(frozen=True)
class File:
    help: str
    default: None = None

    def parse(self, value: Any) -> str:
        if not isinstance(value, str):
            raise UsageError(f"expected the path of a file, not {value!r}")
        return system_name(value)

    def draw(self, parsed: str, rng: random.Random) -> str:
        return parsed


@dataclass(frozen=True)
class Flag:
    """A switch. False is parsed as None, so that an instance's header does not record it."""

    help: str
    default: None = None

    def parse(self, value: Any) -> bool | None:
        if not isinstance(value, bool):
            raise UsageError(f"expected true or false, not {value!r}")
        return value or None

    def draw(self, parsed: bool, rng: random.Random) -> bool:
        return parsed


Parameter = Span | Choice | File | Flag
