"""Small settlement cases, written as CSV text."""

import io
from decimal import Decimal

import pandas as pd
import pytest

import auction


def make(ruleset="basic", year="2025", kind=None, rules=None, **tables):
    frames = {
        name: pd.read_csv(io.StringIO(table), sep=",", skipinitialspace=True)
        if isinstance(table, str)
        else table
        for name, table in tables.items()
    }
    return auction.Case(ruleset, delivery_year=year, auction=kind, rules=rules, **frames)


def settled(*args, **kwargs):
    return auction.settle(make(*args, **kwargs))


def total(result, party=None, kind=None, month=None):
    """The exact sum of the matching lines, as a float that compares equal to a literal."""
    lines = result.ledger
    for column, value in {"party": party, "kind": kind, "month": month}.items():
        if value is not None:
            lines = lines[lines[column] == value]
    return float(sum(lines["amount"], Decimal(0)))


def refusal(settle, *args, **kwargs):
    with pytest.raises(auction.InputError) as caught:
        settle(*args, **kwargs)
    return str(caught.value)


def event(times, ratio=None, **delivered_mw):
    """`events` and `performance`. A resource's MW are one number, or one for each interval."""
    times = [str(time) for time in times]
    readings = pd.DataFrame(delivered_mw, index=pd.Index(times, name="timestamp"))
    return {
        "events": pd.DataFrame({"timestamp": times, "ratio": ratio}),
        "performance": readings.reset_index().melt(
            "timestamp", var_name="resource_id", value_name="delivered_mw"
        ),
    }


def assert_sound(result):
    """Every month sums to zero, and every line is its quantity x rate to within its rounding."""
    ledger = result.ledger
    assert set(ledger.groupby("month")["amount"].sum()) <= {0}
    error = ledger["quantity"] * ledger["rate"] - ledger["amount"].astype(float)
    assert (error.abs() < 0.02).all()
    assert ledger.notna().all().all()
