import openpyxl
import pandas as pd
import pytest

import auction
from auction import InputError

PARAMETERS = {
    "2021": "2021-2022-bra-planning-period-parameters",
    **{
        str(year): f"{year}-{year + 1}-planning-period-parameters-for-base-residual-auction"
        for year in (2023, 2025, 2026, 2028)
    },
}
RESULTS = {
    **{str(y): f"{y}-{y + 1}-base-residual-auction-results" for y in range(2021, 2026)},
    **{str(y): f"{y}-{y + 1}-bra-results" for y in (2026, 2027)},
}
KEYS = {
    "zones.import_limit_mw": "cetl_mw",
    "demand.requirement_mw": "reliability_req_frr_adj_mw",
    "demand.gross_cone": "gross_cone_ucap",
    "demand.net_cone": "net_cone_ucap",
    "demand.energy_offset": "eas_ucap",
    "demand.addback_mw": "ee_addback_mw",
    "demand.prd_mw": "prd_nominated_mw",
}


def reference(shared, name, year):
    table = pd.read_csv(shared(f"figures/pjm/{name}.csv"))
    return table[table["delivery_year"].str.startswith(year)].drop(columns="delivery_year")


def assert_areas(folder, expected):
    areas = pd.read_csv(folder / "areas.csv", index_col="zone").reindex(columns=expected.columns)
    pd.testing.assert_frame_equal(areas, expected, check_names=False, rtol=0, atol=5.1e-5)


@pytest.mark.parametrize("year", PARAMETERS)
def test_planning_parameters_import_to_the_published_figures(shared, tmp_path, year):
    imported = auction.import_case(shared(f"data/pjm/{PARAMETERS[year]}.xlsx"), tmp_path)
    expected = reference(shared, "areas", year).set_index("lda").loc[:, :"prd_nominated_mw"]
    assert_areas(tmp_path, expected)
    rules = auction.load_case(tmp_path).rules
    for key, column in KEYS.items():
        assert rules.value(key) == pytest.approx(expected[column].dropna().to_dict(), abs=5.1e-5)
    if year == "2028":
        assert "posts no curve points" in imported.notes[-1]
        return
    assert imported.notes[-1].startswith("Checked")
    points = reference(shared, "vrr_points", year).set_index(["lda", "curve", "point"]).sort_index()
    ours = imported.tables["vrr_points"].set_index(["zone", "curve", "point"]).sort_index()
    assert list(ours.index) == list(points.index)
    assert ours.to_numpy() == pytest.approx(points.to_numpy(), abs=5.1e-5)


@pytest.mark.parametrize("year", RESULTS)
def test_results_import_to_the_published_figures(shared, tmp_path, year):
    auction.import_case(shared(f"data/pjm/{RESULTS[year]}.xlsx"), tmp_path)
    expected = reference(shared, "areas", year).set_index("lda")
    assert_areas(tmp_path, expected[["parent"]].join(expected.loc[:, "price":]))
    published = pd.read_csv(tmp_path / "published.csv", index_col="zone")
    assert published.to_numpy() == pytest.approx(expected[["price", "cleared_mw"]].to_numpy())


def test_both_workbooks_make_a_case_that_replays(shared, tmp_path, cli):
    files = [shared(f"data/pjm/{names['2025']}.xlsx") for names in (RESULTS, PARAMETERS)]
    assert cli("import", *files, "--out", tmp_path).exit_code == 0
    replayed = cli("replay", tmp_path)
    assert replayed.exit_code == 0
    assert "466.35" in replayed.stdout


def test_workbooks_of_different_years_are_refused(shared, tmp_path):
    files = [shared(f"data/pjm/{name}.xlsx") for name in (RESULTS["2022"], PARAMETERS["2021"])]
    with pytest.raises(InputError, match="parameters are for 2021/22, the results 2022/23"):
        auction.import_case(files, tmp_path / "case")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def made_up(tmp_path):
    """A small workbook in another layout: moved, reordered, and for a year with none bundled."""

    def save(area, cetl=300, price_b=150):
        rows = [
            [],
            ["2019-2020 RPM Base Residual Auction Planning Parameters"],
            ["Forecast Pool Requirement (FPR)", None, 1.09],
            ["Installed Reserve Margin (IRM)", "16%"],
            ["Pool-Wide Average EFORd", 0.06],
            [None, area, "RTO"],
            ["Net CONE, $/MW-Day (UCAP Price)", "$200.00", 200],
            ["Gross CONE, $/MW-Day (UCAP Price)", 400, 400],
            ["Reliability Requirement", 580, 1200],
            ["Reliability Requirement adjusted for FRR", 580, "1,160.0"],
            ["CETL", cetl, "NA"],
            # Point b lies at 1,160 x (1.16 + 0.029) / 1.16 MW, and 0.75 x net CONE.
            ["Point (b) UCAP Price, $/MW-Day", None, price_b],
            ["Point (b) UCAP Level, MW", None, 1189],
        ]
        book = openpyxl.Workbook()
        book.active.append(["Cover"])
        sheet = book.create_sheet("Anything")
        for row in rows:
            sheet.append([None, None, *row])
        book.save(tmp_path / "posted.xlsx")
        return tmp_path / "posted.xlsx"

    return save


def test_figures_are_found_by_label_and_a_new_area_needs_its_parent(made_up, tmp_path):
    with pytest.raises(InputError, match="--set parent.NEWLAND=RTO"):
        auction.import_case(made_up("New-Land"), tmp_path / "case")
    imported = auction.import_case(
        made_up("New-Land"), tmp_path / "case", {"parent.NEWLAND": "RTO"}
    )
    rules = auction.load_case(tmp_path / "case").rules
    assert rules.value("demand.requirement_mw") == {"RTO": 1160, "NEWLAND": 580}
    assert rules.value("zones.import_limit_mw") == {"NEWLAND": 300}
    assert (rules.value("demand.irm"), rules.value("demand.ucap_per_icap")) == (0.16, 0.94)
    assert imported.notes[-1].startswith("Checked")


def test_a_posted_curve_that_the_formula_misses_is_flagged(made_up, tmp_path):
    imported = auction.import_case(made_up("MAAC", price_b=160), tmp_path / "case")
    assert "does NOT give the posted curve of RTO" in imported.notes[-1]


@pytest.mark.parametrize(
    ("cetl", "message"),
    [(">300", "row 11, column MAAC: '>300' is not a number"), (None, "no cetl_mw for MAAC")],
)
def test_a_figure_that_is_not_there_is_refused(made_up, tmp_path, cetl, message):
    with pytest.raises(InputError, match=message):
        auction.import_case(made_up("MAAC", cetl), tmp_path / "case")
