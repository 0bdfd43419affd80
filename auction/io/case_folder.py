"""A case as a folder: `case.toml` and its tables."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from auction.errors import Fault, InputError
from auction.io.bundled import find_case
from auction.io.reader import read_tables
from auction.market.case import Case, OfferBasis
from auction.market.overrides import flatten, nest, validated
from auction.market.rules import Settings
from auction.tables.raw import ReadOptions

CASE_FILE = "case.toml"


class CaseFile(Settings):
    """The keys of `case.toml`. Any others are settings of the command that is run."""

    model_config = ConfigDict(extra="allow")

    format_version: Literal[1] = 1
    title: str = ""
    command: str = Field("clear", description="The command that the case was made for")
    basis: OfferBasis = "given"
    notes: tuple[str, ...] = ()
    ruleset: str = "basic"
    delivery_year: str | None = None
    auction: str | None = None
    rules: dict[str, Any] = Field(default_factory=dict)
    read: dict[str, Any] = Field(default_factory=dict)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's contents."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(Fault(str(error), "Correct the TOML.", str(path))) from None


def read_case_file(folder: Path) -> CaseFile:
    path = folder / CASE_FILE
    return validated(CaseFile, read_toml(path) if path.exists() else {}, file=str(path))


def load_case(case: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case folder, or the bundled case of that name. `overrides` are as for `--set`."""
    folder = find_case(case)
    header = read_case_file(folder)
    changes = flatten(overrides or {})
    reading = {
        k.removeprefix("read."): changes.pop(k) for k in list(changes) if k.startswith("read.")
    }
    options = validated(ReadOptions, nest(reading, header.read), "read.")
    loaded = Case(
        changes.pop("ruleset", header.ruleset),
        delivery_year=changes.pop("delivery_year", header.delivery_year),
        auction=changes.pop("auction", header.auction),
        rules=header.rules,
        settings=header.model_extra,
        name=folder.resolve().name,
        basis=header.basis,
        notes=header.notes,
        read=options,
        **read_tables(folder, options),
    )
    return loaded.override(changes) if changes else loaded
