import io
from decimal import Decimal

import openpyxl
import pandas as pd

from auction.report.statements import statement_files
from tests.settlement.cases import settled

PARTIES = ["=1+1", "../up", "Unit", "unit", "ledger"]


def test_each_party_has_a_safe_file_and_a_sheet():
    obligations = pd.DataFrame({"resource_id": PARTIES, "mw": 1.5, "price": 365})
    files = statement_files(settled(obligations=obligations))
    stems = ["up", "1_1", "Unit", "ledger_2", "load", "unit_2"]
    assert list(files) == [*(f"statements/{stem}.csv" for stem in stems), "statements.xlsx"]

    formula = pd.read_csv(io.BytesIO(files["statements/1_1.csv"]), dtype="str")
    assert set(formula["party"]) == {"'=1+1"}
    assert formula["amount"][0] == "46.50"
    assert sum(map(Decimal, formula["amount"])) == Decimal("547.50")

    book = openpyxl.load_workbook(io.BytesIO(files["statements.xlsx"]))
    assert book.sheetnames == ["parties", "months", "ledger", *stems]
    assert (book["1_1"]["A2"].value, book["1_1"]["A2"].data_type) == ("=1+1", "s")
    assert book["1_1"]["G2"].value == 46.5
    assert book["ledger"].max_row == 1 + 12 * len(stems)


def test_quotes_line_breaks_and_accents_stay_in_their_own_statement():
    names = ['say "a",\nthen b', "Éire"]
    settlement = settled(obligations=pd.DataFrame({"resource_id": ["a", "b"], "mw": 1, "price": 9}))
    renamed = {
        name: table.replace({"party": dict(zip("ab", names, strict=True))})
        for name, table in settlement.tables.items()
    }
    files = statement_files(type(settlement)(title="", tables=renamed))
    for stem, name in zip(("say_a_then_b", "Éire"), names, strict=True):
        assert (
            list(pd.read_csv(io.BytesIO(files[f"statements/{stem}.csv"]))["party"]) == [name] * 12
        )
