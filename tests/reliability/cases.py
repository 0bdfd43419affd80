"""Small cases for the tests of this package."""

import pandas as pd
import pytest

from auction import Case, InputError


def unit(unit_id, mw, outage_rate=0.0, **more):
    return {"unit_id": unit_id, "mw": mw, "outage_rate": outage_rate, **more}


def system(units, load, settings=None, **tables):
    """`settings` are keys of the adequacy slot. A list of rows stands for a table."""
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return Case(
        rules={"adequacy": settings} if settings else {},
        units=pd.DataFrame(units),
        load=pd.DataFrame(load if isinstance(load, dict) else {"load_mw": load}),
        **frames,
    )


def refusal(command, *args):
    with pytest.raises(InputError) as caught:
        command(*args)
    return str(caught.value)
