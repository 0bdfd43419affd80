import pytest

from auction.tables.names import near_miss


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("minimum_mw", "min_mw"),
        ("Minimum MW", "min_mw"),
        ("mw_min", "min_mw"),
        ("min_kw", "min_mw"),
        ("minimum", "min_mw"),
        ("min_wm", "min_mw"),
        ("prcie", "price"),
        ("prices", "price"),
        ("seasn", "season"),
        ("deason", "season"),
        ("Price ($/MW-day)", "price"),
        ("price_usd", "price"),
        ("exit_bid", "price"),
        ("duration", "duration_years"),
        ("duration_yrs", "duration_years"),
        ("import_limit", "import_limit_mw"),
        ("resource", "resource_id"),
        ("mttr_hours", "mttr_h"),
        ("zone", "zones"),
        ("zones_(1)", "zones"),
        ("copy_of_zones", "zones"),
        ("demand_curve", "demand"),
        ("demnad", "demand"),
        ("bid", "bids"),
    ],
)
def test_a_near_miss_is_caught_whichever_name_is_looked_up(typed, meant):
    assert near_miss(typed, [meant, "owner"]) == meant
    assert near_miss(meant, [typed, "owner"]) == typed


@pytest.mark.parametrize(
    ("real", "other"),
    [
        ("max_mw", "min_mw"),
        ("price_paid", "price"),
        ("cleared_mw", "mw"),
        ("installed_mw", "mw"),
        ("duration_h", "duration_years"),
        ("mttf_h", "mttr_h"),
        ("wind", "kind"),
        ("note", "zone"),
        ("reason", "season"),
        ("county", "count"),
        ("data", "date"),
        ("sizes", "sites"),
        ("plans", "plants"),
        ("power", "owner"),
        ("buy_bids", "bids"),
        ("zones_old", "zones"),
        ("export_limit_mw", "import_limit_mw"),
    ],
)
def test_a_real_name_is_not_anothers_near_miss(real, other):
    assert near_miss(real, [other]) is None
    assert near_miss(other, [real]) is None
