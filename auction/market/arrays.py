"""Array types, and the tolerances that the whole engine shares."""

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]
Texts = npt.NDArray[np.object_]
Ints = npt.NDArray[np.intp]
Bools = npt.NDArray[np.bool_]

MW_TOLERANCE = 1e-7
"""Quantities this close are equal: sums of decimal MW are not exact in binary."""

PRICE_TOLERANCE = 1e-9
"""Prices this close are equal: a price read from a slope carries rounding error."""


def dot(left: Floats, right: Floats) -> float:
    """`left @ right` on one core. Past 10,000 entries `@` starts threads, which cost far more."""
    return float((left * right).sum())


def sums_by(codes: Ints, values: Floats | Bools, count: int = 0) -> Floats:
    """The sum of the values for each code, with at least `count` sums.

    They are floats even with no values, where `np.bincount` would give integers.
    """
    return np.bincount(codes, values, count).astype(float, copy=False)
