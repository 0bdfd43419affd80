"""The first guess of a large auction with products, against prices worked out on paper."""

import numpy as np
import pandas as pd
import pytest

import auction
from auction.clearing import joint


def ladder(name, **columns):
    """500 offers of 1 MW, at the prices 1 to 500."""
    ids = [f"{name}{step:03}" for step in range(500)]
    return pd.DataFrame({"offer_id": ids, "mw": 1, "price": np.arange(1, 501), **columns})


@pytest.fixture
def cleared(monkeypatch):
    """Clear a case, and give the rows' prices in its first guess too."""
    guesses, estimate = [], joint.estimate

    def recorded(program, free):
        guesses.append(estimate(program, free))
        return guesses[-1]

    monkeypatch.setattr(joint, "estimate", recorded)
    return lambda **tables: (auction.clear(auction.Case(**tables)), guesses[0].y)


def test_it_finds_a_requirements_price(cleared):
    """Of 600.75 MW, 400.5 must be gas. The last gas asks 401, and the last coal 201."""
    result, guess = cleared(
        offers=pd.concat([ladder(name, technology=name) for name in ("coal", "gas")]),
        demand=pd.DataFrame({"mw": [600.75], "price": [1000]}),
        requirements=pd.DataFrame({"requirement_id": ["r"], "product": "gas", "min_mw": 400.5}),
    )
    assert (result.price, *result.tables["products"]["price"]) == pytest.approx((201, 200))
    assert guess == pytest.approx([201, 200], abs=2)


def test_it_pairs_the_seasons(cleared):
    """A pair at step n asks n for the year, as an annual offer does. So each gives 150.5 MW."""
    ladders = [ladder(name, season=name) for name in ("annual", "summer", "winter")]
    demand = pd.DataFrame({"mw": [301], "price": [1000]})
    result, guess = cleared(offers=pd.concat(ladders), demand=demand)
    assert result.price == pytest.approx(151)
    assert guess[0] == pytest.approx(151, abs=2)
