"""Where the bundled cases are."""

from os import PathLike
from pathlib import Path

from auction.errors import Fault, InputError, suggest


def fixtures_folder() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    package = Path(__file__).parents[1]
    packed = package / "fixtures"
    return packed if packed.is_dir() else package.parent / "fixtures"


def bundled_cases() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(fixtures_folder().glob("*/case.toml"))}


def find_case(case: str | PathLike[str]) -> Path:
    """The folder at this path, or else the bundled case of this name."""
    path = Path(case)
    if path.is_dir():
        return path
    if path.is_file():
        raise InputError(Fault("a case is a folder, not a file", "Name its folder.", str(path)))
    bundled = bundled_cases()
    if str(case) not in bundled:
        problem = f"there is no folder or bundled case {str(case)!r}"
        raise InputError(Fault(problem, suggest(str(case), bundled)))
    return bundled[str(case)]
