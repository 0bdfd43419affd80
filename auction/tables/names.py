"""Matching the names of tables and columns as people type them."""

import difflib
import re
from collections.abc import Iterable


def tidy_name(name: object) -> str:
    """A header or file name without its case and spacing.

    >>> tidy_name(" Offer ID ")
    'offer_id'
    """
    return re.sub(r"[\s\-]+", "_", str(name).strip()).casefold()


def near_miss(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` was probably meant to be."""
    close = difflib.get_close_matches(name, list(known), n=1, cutoff=0.85)
    return close[0] if close else None
