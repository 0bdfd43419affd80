import auction


def test_a_prd_table_with_no_rows_is_no_prd(tmp_path):
    case = auction.new_case("pjm-winter-emergency", tmp_path)
    (case / "prd.csv").write_text("resource_id,load_zone,nominal_mw\n")
    empty = auction.settle(auction.load_case(case))
    (case / "prd.csv").unlink()
    assert empty.ledger.equals(auction.settle(auction.load_case(case)).ledger)
