import io
from decimal import Decimal

import pandas as pd
import pytest
from rich.console import Console

import auction
from auction.report.display import format_value, shown_columns
from auction.report.terminal import show
from tests.report.results import no_collar


def printed(output, width=80):
    console = Console(file=io.StringIO(), width=width)
    show(output, console)
    return console.file.getvalue()


def of(**columns):
    return auction.Output(title="Title", tables={"things": pd.DataFrame(columns)})


@pytest.mark.parametrize("width", range(44, 130, 7))
def test_no_figure_or_name_is_broken_across_lines(width):
    money = {f"sum_{n}": [1_234_567_890.25 + n] for n in range(8)}
    text = printed(of(party=["a_rather_long_party_name"], **money), width)
    assert max(map(len, text.splitlines())) <= width
    rows = [line.split() for line in text.splitlines() if "1,234" in line]
    assert {row[0] for row in rows} == {"a_rather_long_party_name"}
    assert [cell for row in rows for cell in row[1:]] == [f"1,234,567,89{n}.25" for n in range(8)]


def test_a_wide_table_of_sentences_is_listed_row_by_row():
    words = ["several words that would have to wrap"]
    text = printed(of(key=["demand.collar"], value=words, unit=words, source=words), 60)
    assert f"demand.collar  value: {words[0]}" in text
    assert f"source: {words[0]}" in text


def test_a_long_table_says_how_much_is_left_out():
    assert "... and 32 more rows" in printed(no_collar())


def test_markup_and_control_characters_stay_text():
    text = printed(of(name=["[bold]x[/bold]\x1b[2J"]))
    assert r"[bold]x[/bold]\x1b[2J" in text
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("name", "values", "cells"),
    [
        ("share", [0.25, 2.2e-5], ["0.250000", "0.000022"]),
        ("lolp", [2.2e-8, 1e-5], ["2.2e-08", "1e-05"]),
        ("scenario.price_scale", [1.0, 1.005], ["1.000", "1.005"]),
        ("price", [269.9176, -0.001], ["269.92", "0.00"]),
        ("cleared_mw", [0.125, None], ["0.125", ""]),
        ("exit_round", [11.0, 2.0], ["11", "2"]),
    ],
)
def test_a_column_has_one_number_of_decimals(name, values, cells):
    (column,) = shown_columns(pd.DataFrame({name: values, "blank": None}))
    assert column.cells == cells


def test_money_keeps_its_cents():
    assert format_value(Decimal("12345678901234567.89")) == "12,345,678,901,234,567.89"
