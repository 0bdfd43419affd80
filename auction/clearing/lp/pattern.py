"""The entries of a program's matrix, held by kind of column.

SciPy's sparse arrays would serve, but their checks cost several times what these small products do.
"""

from dataclasses import dataclass

import numpy as np

from auction.market.arrays import Floats, Ints, sums_by


@dataclass(frozen=True, eq=False)
class Pattern:
    """A matrix of rows by kinds, as the `row`, `kind` and `value` of each entry, in order of kind.

    >>> row, kind, value = np.array([1, 0, 0]), np.array([1, 1, 0]), np.array([3.0, 2, 1])
    >>> pattern = Pattern.of((2, 2), row, kind, value)
    >>> pattern.dense(np.arange(2)).tolist()
    [[1.0, 2.0], [0.0, 3.0]]
    >>> pattern.filled(np.array([10.0, 1])).tolist(), pattern.priced(np.array([10.0, 1])).tolist()
    ([12.0, 3.0], [10.0, 23.0])
    """

    rows: int
    kinds: int
    row: Ints
    kind: Ints
    value: Floats
    start: Ints
    """Where each kind's entries begin, and then where the last kind's end."""

    @classmethod
    def of(cls, shape: tuple[int, int], row: Ints, kind: Ints, value: Floats) -> "Pattern":
        """From entries in any order. Each place is given once at most."""
        order = kind.argsort(kind="stable")
        kind = kind[order]
        return cls(
            *shape, row[order], kind, value[order], kind.searchsorted(np.arange(shape[1] + 1))
        )

    def filled(self, mw: Floats) -> Floats:
        """For each row, the sum of its entries times their kinds' MW."""
        return sums_by(self.row, self.value * mw[self.kind], self.rows)

    def priced(self, y: Floats) -> Floats:
        """For each kind, the sum of its entries times their rows' prices."""
        return sums_by(self.kind, self.value * y[self.row], self.kinds)

    def entries(self, kinds: Ints) -> tuple[Ints, Ints, Floats]:
        """Row, column and value of each entry of the matrix that has these kinds as its columns."""
        start = self.start[kinds]
        count = self.start[kinds + 1] - start
        column = np.arange(len(kinds)).repeat(count)
        position = np.arange(len(column)) + (start - count.cumsum() + count)[column]
        return self.row[position], column, self.value[position]

    def dense(self, kinds: Ints) -> Floats:
        """The matrix that has these kinds as its columns."""
        matrix = np.zeros((self.rows, len(kinds)))
        row, column, value = self.entries(kinds)
        matrix[row, column] = value
        return matrix
