"""Fixtures for every test."""

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from auction.cli import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Look up other people's files, which the project may read but does not contain."""
    root = Path(__file__).parents[2] / "shared"

    def find(relative):
        if not (root / relative).exists():
            pytest.skip(f"the reference file {relative} is not beside this checkout")
        return root / relative

    return find


@pytest.fixture
def cli():
    """Run `auction` in this process: the result has exit_code, stdout and stderr."""
    return lambda *args: CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)


@pytest.fixture
def folder(tmp_path):
    """Write a case folder: `folder(offers="offer_id,mw,price\\n...", toml='ruleset = "pjm"')`."""

    def write(name="case", toml=None, **tables):
        path = tmp_path / name
        path.mkdir()
        if toml is not None:
            (path / "case.toml").write_text(toml, encoding="utf-8")
        for table, text in tables.items():
            (path / f"{table}.csv").write_text(text, encoding="utf-8")
        return path

    return write
