"""TOML files as people save them."""

import re
import tomllib
from typing import Any

from auction.errors import Fault, InputError
from auction.io.encoding import WESTERN, looks_western, to_utf8
from auction.io.source import Source
from auction.tables.cells import visible

_OWN_ENCODING = re.compile(rb"""^\s*(?:read\.)?encoding\s*=\s*["'](cp\d+|gbk)["']""", re.MULTILINE)
_PLACE = re.compile(r" \(at line (\d+), column \d+\)$")
_DEEPEST = 20
_USUAL_SLIPS = (
    ("[\u2018\u2019\u201c\u201d\u201e]", 'Use straight quotes ("), not curly ones.'),
    (r"=\s*[-+]?[\d.]+[, ]\d", "Write numbers with a decimal point and no separators: 1200.5."),
    (r"(?i)=\s*(true|false|yes|no)\s*(#|$)", "Write true or false, in lower case."),
    (r'=\s*".*\\', "Put text that holds a backslash in single quotes."),
    (r"""=\s*[^\s"'\[{]""", 'Put text in quotes: ruleset = "basic". Give numbers no unit.'),
    (r"^[^=]*:", "Write key = value, with an equals sign."),
)


def read_toml(source: Source) -> dict[str, Any]:
    """A TOML file's contents, whatever its encoding and line ends."""
    content = source.content()
    named = _OWN_ENCODING.search(content)
    code_page = named[1].decode() if named else WESTERN if looks_western(content) else None
    text = visible(to_utf8(content, source.name, code_page).decode())
    try:
        values = tomllib.loads(text)
    except ValueError as error:
        raise InputError(_syntax_fault(str(error), text, source.name)) from None
    except RecursionError:
        values = None
    if values is None or _too_deep(values, _DEEPEST):
        problem = f"its values are nested more than {_DEEPEST} deep"
        raise InputError(Fault(problem, "Flatten them.", source.name))
    return values


def _too_deep(value: object, allowed: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return allowed == 0 or any(_too_deep(item, allowed - 1) for item in items)


def _syntax_fault(reason: str, text: str, file: str) -> Fault:
    lines = text.rstrip().split("\n")
    place = _PLACE.search(reason)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line, reason = lines[number - 1].strip()[:100], _PLACE.sub("", reason)[:100]
    remedy = next((say for slip, say in _USUAL_SLIPS if re.search(slip, line)), "Correct the line.")
    if "overwrite" in reason or "twice" in reason:
        remedy = "Give each key and section once."
    return Fault(f"{line!r} is not valid TOML: {reason}", remedy, file, number)
