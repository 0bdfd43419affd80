"""What differs between pandas 2 and 3, settled without touching the user's pandas options."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_PANDAS_3 = int(pd.__version__.partition(".")[0]) >= 3

TEXT: Any = pd.api.types.pandas_dtype("str") if _PANDAS_3 else object
"""The dtype of text, in which a blank is NaN. pandas 2 would turn a blank "str" into a word."""


def own_copy(table: pd.DataFrame) -> pd.DataFrame:
    """A table that can be written to without changing the original. pandas 3 copies lazily."""
    return table.copy(deep=not _PANDAS_3)


def text_column(cells: Iterable[str | None]) -> Any:
    """An array of text, which spares pandas the work of finding its dtype. None gives a blank."""
    array = np.array([np.nan if cell is None else cell for cell in cells], dtype=object)
    return pd.array(array, dtype=TEXT) if _PANDAS_3 else array


def texts_at(texts: Any, places: Any) -> Any:
    """An array of text that holds `texts[place]` for each place. None and -1 give a blank.

    >>> pd.Series(texts_at(["a", None], [0, 1, -1, 0])).tolist()
    ['a', nan, nan, 'a']
    """
    return text_column([*texts, None]).take(places)


def plain_column(given: "pd.Series[Any]") -> "pd.Series[Any]":
    """A caller's column in the NumPy dtype that holds the same values, where there is one.

    A short float is taken as it prints: 0.1, and not 0.10000000149.

    >>> plain_column(pd.Series([0.1, None], dtype="Float32")).tolist()
    [0.1, nan]
    """
    dtype: Any = given.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.categories.dtype.kind not in "fM":
            return given
        values = plain_column(dtype.categories.to_series()).array
        return pd.Series(values.take(given.cat.codes.to_numpy(), allow_fill=True), given.index)
    if isinstance(dtype, pd.ArrowDtype):
        return plain_column(_from_arrow(given))
    if isinstance(dtype, pd.SparseDtype):
        return plain_column(pd.Series(np.asarray(given), given.index))
    if dtype.kind == "f" and dtype.itemsize < 8:
        short = given.to_numpy(dtype=f"f{dtype.itemsize}", na_value=np.nan)
        return pd.Series(short.astype(str).astype(float), given.index)
    return given


def _from_arrow(given: "pd.Series[Any]") -> "pd.Series[Any]":
    arrow: Any = given.array
    converted: pd.Series[Any] = arrow.__arrow_array__().to_pandas(integer_object_nulls=True)
    return converted.set_axis(given.index)


def filled(texts: "pd.Series[Any]", others: "pd.Series[Any] | str") -> "pd.Series[Any]":
    """Text with its blanks filled. Where all stay blank, pandas 2's `fillna` would give floats."""
    if _PANDAS_3:
        return texts.fillna(others)
    return pd.Series(np.where(texts.isna(), others, texts), texts.index, object, texts.name)


def strict_sums(table: pd.DataFrame, by: Any, columns: list[str]) -> pd.DataFrame:
    """The sums of these columns by group. A sum that lacks one of its terms is blank."""
    groups = table.groupby(by)[columns]
    return groups.sum().where(groups.count().eq(groups.size(), axis="index"))


def as_list(values: Iterable[Any]) -> list[Any]:
    """As `list`, but with Python's own scalars, and many times quicker on a pandas array."""
    items: list[Any] = values.tolist() if hasattr(values, "tolist") else list(values)
    return items
