"""With an installed net CONE of 360, a MW that is short for one interval costs 365."""

import pandas as pd

from tests.settlement.cases import assert_sound, settled

ROUND_RATE = {"settlement.installed_net_cone.RTO": 360}


def pjm(obligations, year="2024/25", rules=None, **tables):
    rules = ROUND_RATE if rules is None else rules
    result = settled("pjm", year, rules=rules, obligations=f"resource_id,{obligations}", **tables)
    assert_sound(result)
    return result


def intervals(count=1, start="2025-01-08 17:00"):
    return list(pd.date_range(start, periods=count, freq="5min"))
