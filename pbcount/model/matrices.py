"""Reads a coefficient matrix from a list of lists, a NumPy array or a SciPy sparse matrix."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from pbcount.errors import InputError

# The (column, value) pairs of one row of the matrix.
_Entries = Iterable[tuple[int, Any]]


def _plain(array: Any) -> list[Any]:
    """The array as a list of Python's own numbers, which are far quicker to work with.

    Floats that are not doubles keep their type. A float means the decimal that it prints as, and a
    float32 of 0.1 would print as 0.10000000149011612 once it was a double.
    """
    is_narrow_float = array.dtype.kind == "f" and array.dtype.itemsize != 8
    return list(array) if is_narrow_float else list(array.tolist())


def rows_of(matrix: Any, columns: int) -> Iterator[_Entries]:
    """The entries of each row of the matrix. Zeros may be left out."""

    def require(shape: tuple[int, ...]) -> None:
        if len(shape) != 2:
            raise InputError("a matrix must be a list of rows, or an array with two dimensions")
        if shape[1] != columns:
            raise InputError(f"a row has {shape[1]} entries, and there are {columns} variables")

    if hasattr(matrix, "tocsr"):
        require(matrix.shape)
        sparse = matrix.tocsr()
        starts, places, values = map(_plain, (sparse.indptr, sparse.indices, sparse.data))
        for start, end in itertools.pairwise(starts):
            yield zip(places[start:end], values[start:end], strict=True)
    elif hasattr(matrix, "__array__"):
        import numpy

        array = numpy.asarray(matrix)
        require(array.shape)
        for row in array:
            used = numpy.flatnonzero(row != 0)
            yield zip(used.tolist(), _plain(row[used]), strict=True)
    else:
        for row in matrix if isinstance(matrix, Iterable) else [matrix]:
            is_list = isinstance(row, Iterable) and not isinstance(row, str | dict)
            entries = list(row) if is_list else []
            require((1, len(entries))[: 1 + is_list])
            yield enumerate(entries)


def for_each_row(given: Any, rows: int, what: str) -> list[Any]:
    """A value for each row, from either one value for all of them or a sequence of values."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given] * rows
    if len(values := list(given)) != rows:
        raise InputError(f"there are {len(values)} {what} for {rows} rows")
    return values
