"""Matching the names of tables and columns as people type them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

from auction.errors import numbers_in

_LONGEST_NAME = 80
_SHORT_FORMS = {
    "minimum": "min",
    "maximum": "max",
    "identifier": "id",
    "hour": "h",
    "hr": "h",
    "hrs": "h",
    "yr": "year",
    "yrs": "year",
    "percent": "pct",
    "tech": "technology",
}
_UNITS = {
    **dict.fromkeys(("mw", "kw", "gw", "mwh", "kwh", "gwh"), "power"),
    **dict.fromkeys(("usd", "gbp", "eur", "per", "day"), "money"),
    **dict.fromkeys(("id", "name", "code"), "label"),
    "h": "hours",
    "year": "years",
    "pct": "share",
}
_OTHER_WORDS = {
    "bids": ("demand_bids",),
    "demand": ("demand_curve",),
    "duration_years": ("agreement_years", "contract_years", "agreement_length"),
    "import_limit_mw": ("limit_mw", "import_mw", "import_capacity_mw"),
    "min_mw": ("min_quantity", "min_capacity", "min_block", "min_offer_mw", "min_size"),
    "mttr_h": ("repair_h", "mean_time_to_repair"),
    "mw": ("capacity", "capacity_mw", "quantity", "offer_mw", "firm_mw"),
    "parent": ("parent_zone",),
    "price": ("offer_price", "bid_price", "exit_price", "exit_bid"),
    "ratio": ("balancing_ratio", "load_following_ratio"),
    "timestamp": ("date", "start_time", "period_start"),
    "weights": ("weighting_factors",),
    "zone": ("lda", "bidding_zone", "capacity_zone"),
}
_REAL_WORDS = {
    *("county", "data", "free", "grade", "height", "layer", "lead", "loan", "mtbf", "mttf"),
    *("paper", "plan", "player", "prime", "reason", "side", "size", "smart", "text", "trace"),
}
"""One letter away from a known name, and yet no slip."""


def tidy_name(name: object) -> str:
    """A header or file name without its case and spacing.

    >>> tidy_name(" Offer ID ")
    'offer_id'
    """
    return re.sub(r"[\s\-]+", "_", unicodedata.normalize("NFKC", str(name)).strip()).casefold()


def letters(name: object) -> str:
    """A name's letters and digits alone, in which `Min MW`, `minMW` and `min_mw` agree."""
    return _letters(str(name))


@lru_cache(maxsize=4096)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", tidy_name(name))


def spellings(given: Iterable[Any], known: Iterable[str]) -> dict[str, str]:
    """For each unknown name, the one known name that differs from it only in letter case."""
    names = set(known)
    strays = [name for name in given if name not in names and isinstance(name, str)]
    alike = defaultdict(list)
    for name in names if strays else ():
        alike[str(name).casefold()].append(name)
    return {name: alike[name.casefold()][0] for name in strays if len(alike[name.casefold()]) == 1}


def respelt(given: "pd.Series[Any]", known: Iterable[str]) -> "pd.Series[Any]":
    """A column of names in their known `spellings`. It is `given` itself if none changes.

    >>> respelt(pd.Series(["EAST", "UNIT", "north"]), ["East", "Unit", "unit"]).tolist()
    ['East', 'UNIT', 'north']
    """
    distinct = given.cat.categories if given.dtype == "category" else given.unique()
    meant = spellings(distinct.tolist(), known)
    if not meant:
        return given
    texts = given.astype(object)
    texts = texts.map(meant).where(texts.isin(meant), texts)
    return texts.astype("category" if given.dtype == "category" else given.dtype)


def near_miss(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` was probably meant to be.

    A near miss is one slip of the keyboard, a plural, the same words in another order or form,
    a unit added or left off, or a common other word for the same thing.

    >>> [near_miss(name, ["min_mw", "price"]) for name in ("minimum_mw", "prcie", "Price ($)")]
    ['min_mw', 'price', 'price']
    >>> [near_miss(name, ["min_mw", "price"]) for name in ("max_mw", "price_paid")]
    [None, None]
    """
    if len(name) > _LONGEST_NAME:
        return None
    alike = [other for other in sorted(known) if _alike(name, other) or _alike(other, name)]
    return min(alike, key=lambda other: _words(other) != _words(name), default=None)


@lru_cache(maxsize=4096)
def _alike(typed: str, meant: str) -> bool:
    if (ours := numbers_in(typed)) and (theirs := numbers_in(meant)) and ours != theirs:
        return False  # `storage_2h` is one key away from `storage_4h`, and yet no slip.
    unbracketed = re.sub(r"[(\[].*", "", typed) or typed
    for words in {_words(typed), _words(unbracketed)}:
        if any(_same_words(words, _words(name)) for name in (meant, *_OTHER_WORDS.get(meant, ()))):
            return True
    return _REAL_WORDS.isdisjoint(_words(typed) ^ _words(meant)) and _one_slip(
        letters(typed), letters(meant)
    )


@lru_cache(maxsize=4096)
def _words(name: str) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    found = re.findall(r"[^\W_]+", tidy_name(spaced))
    singular = (word.removesuffix("s") if len(word) > 3 else word for word in found)
    return frozenset(_SHORT_FORMS.get(word, word) for word in singular) - {"copy", "of"}


def _same_words(typed: frozenset[str], meant: frozenset[str]) -> bool:
    """The same but for units. `duration_h` and `duration_years` measure different things."""
    stem = typed - _UNITS.keys()
    if not stem or stem != meant - _UNITS.keys():
        return bool(typed) and typed == meant
    ours, theirs = ({_UNITS[word] for word in words - stem} for words in (typed, meant))
    return not ours or not theirs or ours == theirs


def _one_slip(typed: str, meant: str) -> bool:
    """One letter added, dropped, changed or swapped with its neighbour."""
    if len(meant) < 4 or abs(len(typed) - len(meant)) > 1:
        return False
    at = next((i for i, (a, b) in enumerate(zip(typed, meant, strict=False)) if a != b), None)
    if at is None:
        return True
    ours, theirs = typed[at:], meant[at:]
    if ours[:2] == theirs[1::-1] and ours[2:] == theirs[2:]:
        return True
    if at == 0 and len(meant) < 6:
        return False  # Short words that start differently are other words: wind and kind.
    return theirs in (ours[1:], theirs[0] + ours[1:], theirs[0] + ours)
