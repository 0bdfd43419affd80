"""Keeping text that looks like a spreadsheet formula as text, and undoing that on reading.

A spreadsheet runs a CSV cell that starts with `=`, `+`, `-` or `@`. A leading apostrophe stops it.
Text that already has such apostrophes gains one more, so that the two steps are exact inverses.
"""

import re

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-][\d.]*([eE][+-]?\d+)?")


def guard(text: str) -> str:
    """Text as it may safely stand in a CSV file.

    >>> guard("=1+1"), guard("-5"), unguard(guard("'=1+1"))
    ("'=1+1", '-5', "'=1+1")
    """
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    """The text that `guard` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
