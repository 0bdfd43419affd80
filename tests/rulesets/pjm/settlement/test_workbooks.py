"""The load side against PJM's results workbooks. Only the auction's results are fed in."""

from functools import cache

import pandas as pd
import pytest

from tests.settlement.cases import settled

YEARS = range(2021, 2028)
# PJM posts its final prices as values, not formulas, and spread the cost of PRD otherwise then.
FINAL_PRICE_GAP = {2021: 0.03, 2022: 0.35, 2023: 0.08}


def block(sheet, heading, first_row):
    """The rows from `first_row` under a heading to the block's total or note, by name."""
    labels = sheet[0].astype("str").fillna("").str.strip()
    top = labels.index[labels.str.startswith(heading)][0]
    start = labels.index[(labels.index > top) & (labels == first_row)][0]
    ends = labels.str.match(r"\*|Total|Notes|$") & (labels.index > start)
    rows = sheet.loc[start : labels.index[ends][0] - 1]
    names = labels[rows.index].str.replace(r"Rest of | Equivalent|[ *-]", "", regex=True)
    return rows.set_axis(names).apply(pd.to_numeric, errors="coerce")


@cache
def both(path, year):
    sheets = pd.read_excel(path, sheet_name=None, header=None, engine="calamine")
    cleared, load = sheets["BRA Resource Clearing Results"], sheets["BRA Load Pricing Results"]
    price = block(cleared, "Resource Clearing Prices", "RTO")[3]
    mw = block(cleared, "Resource Credits", "Rest of RTO")[3]
    make_whole_mw = block(cleared, "Make-Whole MW", "Rest of RTO")[6] / price
    obligations = pd.DataFrame(
        {"mw": mw + make_whole_mw, "make_whole_mw": make_whole_mw, "price": price}
    ).assign(resource_id=lambda t: t.index, zone=lambda t: t.index)
    rows = load[load[7].isin(["BGE", "DPL", "PEPCO"])]
    prd = pd.DataFrame(
        {"resource_id": "PRD " + rows[7], "load_zone": rows[7], "nominal_mw": rows[8]}
    )
    result = settled("pjm", f"{year}/{year % 100 + 1}", obligations=obligations, prd=prd)
    return sheets, result


@pytest.fixture(params=YEARS)
def year(request):
    return request.param


@pytest.fixture
def compared(shared, year):
    return both(next(shared("data/pjm").glob(f"{year}-*results.xlsx")), year)


def test_obligations_and_prices(compared, year):
    sheets, result = compared
    posted = block(sheets["BRA Load Pricing Results"], "Preliminary Zonal Results", "AE")
    ours = result.tables["load_zones"].set_index("load_zone")
    assert set(ours.index) == set(posted.index)
    assert (ours["obligation_mw"] - posted[9]).abs().max() < 0.01
    assert (ours["preliminary_price"] - posted[10]).abs().max() < 1e-4
    assert (ours["final_price"] - posted[11]).abs().max() < FINAL_PRICE_GAP.get(year, 0.01)
    # However it is spread, load pays the same for PRD to within the gap in PRD's own price.
    funding = (ours["final_price"] - ours["preliminary_price"]) @ ours["obligation_mw"]
    assert funding == pytest.approx((posted[11] - posted[10]) @ posted[9], rel=2e-3)


def test_transfer_rights(compared):
    sheets, result = compared
    posted = block(sheets["BRA CTRs"], "LDA CTRs", "MAAC")
    ours = result.tables["transfer_rights"].set_index("area").loc[posted.index]
    assert (ours["load_rights_mw"] + ours["upgrade_mw"] - posted[3]).abs().max() < 0.01
    # Where an adder is zero the rights are worthless, and PJM deducts upgrades only in some years.
    priced = ours["adder"] != 0
    assert ((ours["load_rights_mw"] - posted[8])[priced].abs() < 0.01).all()

    rates = block(sheets["Summary"], "Zonal UCAP Obligations", "AE")[3]
    credit = result.tables["load_zones"].set_index("load_zone")["rights_credit"]
    assert (credit - rates).abs().max(skipna=False) < 1e-4


def test_the_charges_fund_everything_but_rounding(compared):
    assert compared[1].months["held"].abs().max() < 0.25
