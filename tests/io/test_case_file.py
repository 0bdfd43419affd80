import pytest

import auction
from auction import InputError

TOML = 'notes = "Süd"\n[rules.pricing]\nmethod = "pay_as_bid"\n'
SAVED = {
    **{code: TOML.encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")},
    "old Mac line ends": TOML.replace("\n", "\r").encode(),
    "no-break spaces": TOML.replace(" ", "\u00a0").encode(),
    "separate accents": TOML.replace("ü", "u\u0308").encode(),
    "code fence": f"```toml\n{TOML}```".encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_saved_any_way_the_settings_are_the_same(tmp_path, way):
    (tmp_path / "case.toml").write_bytes(SAVED[way])
    case = auction.load_case(tmp_path)
    assert (case.notes, case.rules.method("pricing")) == (("Süd",), "pay_as_bid")


def test_it_can_name_its_own_code_page(tmp_path):
    (tmp_path / "case.toml").write_bytes(
        'notes = ["Юг"]\n[read]\nencoding = "cp1251"'.encode("cp1251")
    )
    assert auction.load_case(tmp_path).notes == ("Юг",)


@pytest.mark.parametrize("name", ["Case.TOML", "case.toml.txt"])
def test_names_that_windows_gives_it(tmp_path, name):
    (tmp_path / name).write_text(TOML, encoding="utf-8")
    assert auction.load_case(tmp_path).rules.method("pricing") == "pay_as_bid"


@pytest.mark.parametrize(
    "name", ["cases.toml", "case.tml", "case (1).toml", "case.txt", "config.toml"]
)
def test_a_near_miss_of_its_name_is_refused(tmp_path, name):
    (tmp_path / name).write_text("")
    with pytest.raises(InputError, match="Did you mean 'case.toml'"):
        auction.load_case(tmp_path)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("ruleset = \u201cbasic\u201d", "straight quotes"),
        ("reserve_mw = 12,5", "decimal point"),
        ("flag = True", "lower case"),
        ("delivery_year = 2025/26", "in quotes"),
        ("ruleset: basic", "equals sign"),
        ('title = "b"', "once"),
    ],
)
def test_a_slip_is_shown_with_its_line_and_remedy(folder, line, remedy):
    with pytest.raises(InputError, match=f"case.toml, row 2: .*{remedy}"):
        auction.load_case(folder(toml=f'title = "a"\n{line}\n'))


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000, "a" + ".a" * 2000 + " = 1"], ids=["lists", "keys"]
)
def test_endless_nesting_is_refused(folder, text):
    with pytest.raises(InputError, match="nested more than"):
        auction.load_case(folder(toml=text))
