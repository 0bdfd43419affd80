"""Carrying a user's own columns through to a result."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from auction.tables.cells import Codes, as_text
from auction.tables.frames import TEXT
from auction.tables.schema import Schema


def with_columns(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """An input's rows with a result's columns. One that shares a name is kept as `given_<name>`.

    >>> list(with_columns(pd.DataFrame({"reason": ["old"]}), {"reason": ["new"]}))
    ['given_reason', 'reason']
    """
    clashes = given_names(table.columns.tolist(), columns)
    kept = (table.rename(columns=clashes) if clashes else table).reset_index(drop=True)
    if len(columns) == 1:
        return kept.assign(**columns)
    own: dict[Any, Any] = dict(kept.items())
    return pd.DataFrame(own | dict(columns), kept.index, copy=False)


def unread_columns(table: pd.DataFrame, schema: Schema) -> list[str]:
    """The user's own columns of a checked table, which are those that its schema lacks."""
    known = {column.name for column in schema.columns}
    return [name for name in table.columns.tolist() if name not in known]


def carry(result: pd.DataFrame, given: pd.DataFrame, schema: Schema, key: str) -> pd.DataFrame:
    """A result's rows with the extra columns of the given rows that have the same `key`.

    Where several rows have one key, their distinct values are listed.

    >>> from auction.tables.schema import Column
    >>> schema = Schema("lots", "", (Column("unit", "text", "The unit"),))
    >>> given = pd.DataFrame({"unit": ["a", "a", "b"], "site": ["quay", "mill", "quay"]})
    >>> carry(pd.DataFrame({"unit": ["b", "a"]}), given, schema, "unit")["site"].tolist()
    ['quay', 'mill; quay']
    """
    names = unread_columns(given, schema)
    if not names or result.empty:
        return result
    return carry_columns(result, given.set_index(key)[names], key)


def carry_columns(result: pd.DataFrame, own: pd.DataFrame, key: str) -> pd.DataFrame:
    """As `carry`, for columns that are indexed by their `key`."""
    codes, keys = pd.factorize(own.index, use_na_sentinel=False)
    if len(keys) < len(own):
        rows = own.reset_index(drop=True)
        own = pd.DataFrame({name: _listed(rows[name], codes, len(keys)) for name in rows})
    places = keys.get_indexer(pd.Index(result[key]))
    if (places < 0).any():
        own = able_to_be_blank(own, own.columns)
    own = own.reset_index(drop=True).reindex(places).set_axis(result.index)
    return pd.concat([result, own.rename(columns=given_names(own.columns, result.columns))], axis=1)


def able_to_be_blank(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """A table in which these columns stay whole numbers or flags beside rows that lack them.

    >>> able_to_be_blank(pd.DataFrame({"n": [7]}), ["n"])["n"].reindex([0, 1]).tolist()
    [7, <NA>]
    """
    plain = (name for name in names if isinstance(table[name].dtype, np.dtype))
    nullable = {
        n: pd.array(table[n].to_numpy()).dtype for n in plain if table[n].dtype.kind in "iub"
    }
    return table.astype(nullable) if nullable else table


def given_names(given: Collection[str], ours: Collection[str]) -> dict[str, str]:
    """New names for the given columns that a result also has. None is in use on either side.

    >>> given_names(["price", "given_price", "site"], ["price"])
    {'price': 'given_given_price'}
    """
    names: dict[str, str] = {}
    for name in ours:
        if name in given:
            free = f"given_{name}"
            while free in given or free in ours or free in names.values():
                free = f"given_{free}"
            names[name] = free
    return names


def _listed(values: "pd.Series[Any]", codes: Codes, count: int) -> "pd.Series[Any]":
    """One value for each code. If any code has several, all become text, and those are listed."""
    given = values.notna().to_numpy()
    values, codes = values[given], codes[given]
    first = ~pd.Series(codes).duplicated().to_numpy()
    chosen = values[first].set_axis(codes[first])
    if not chosen.reindex(pd.Index(codes)).set_axis(values.index).equals(values):
        texts: defaultdict[int, set[str]] = defaultdict(set)
        for code, value in zip(codes.tolist(), values.tolist(), strict=True):
            texts[code].add(as_text(value))
        if any(len(own) > 1 for own in texts.values()):
            chosen = pd.Series(
                ["; ".join(sorted(own)) for own in texts.values()], list(texts), TEXT
            )
    return chosen.reindex(range(count))
