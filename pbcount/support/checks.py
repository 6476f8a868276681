"""Cooperative cancellation: long loops call a `Check` often, and it raises to stop them."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Check = Callable[[], None]  # Raises once a limit is reached.
Item = TypeVar("Item")


def never() -> None:
    """The check of work that has no limit."""


def paced(items: Sequence[Item], check: Check, step: int = 200) -> Iterator[Item]:
    """Iterate over the items, and call `check` between batches of `step` items.

    A smaller step notices cancellation sooner, and spends more time on checks. Callers pass one
    where each item takes long.
    """

    def batch(start: int) -> Sequence[Item]:
        if start:
            check()
        return items[start : start + step]

    return itertools.chain.from_iterable(map(batch, range(0, len(items), step)))
