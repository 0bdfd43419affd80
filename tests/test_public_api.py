"""What a release promises: the names, arguments and flags in `public_api.txt`.

A line there may be added, or extended with optional arguments. None may be taken away.
"""

import inspect
from pathlib import Path

import typer.main

import auction
from auction.cli import app


def arguments(function):
    """The signature without its types. `=` marks an argument that has a default."""
    bare = [
        parameter.replace(
            annotation=parameter.empty,
            default=parameter.empty if parameter.default is parameter.empty else ...,
        )
        for parameter in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "")


def surface():
    for name in auction.__all__:
        found = getattr(auction, name)
        is_own_call = inspect.isfunction(found) or "__init__" in vars(found)
        yield f"auction.{name}{arguments(found) if is_own_call else ''}"
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        words = [p.opts[0] if p.opts[0].startswith("-") else p.name.upper() for p in command.params]
        yield " ".join(["auction", name, *words])


def test_the_public_surface_is_the_promised_one():
    assert list(surface()) == Path(__file__).with_name("public_api.txt").read_text().splitlines()
