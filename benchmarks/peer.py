"""One zone beside PyPSA, an optional outside peer: `pip install pypsa`, then run this module.

PyPSA is a general power-system tool, and needs a solver for what is a sort here. The curve's slopes
enter exactly, as the quadratic cost of demand left unserved.
"""

import logging
from importlib import import_module
from itertools import pairwise

import pandas as pd

import auction
from benchmarks import markets
from benchmarks.timing import timed

SIZES = (1_000, 10_000)


def pypsa_price(offers: pd.DataFrame, demand: pd.DataFrame) -> float:
    network = import_module("pypsa").Network()
    network.add("Carrier", "AC")
    network.add("Bus", "zone")
    network.add("Load", "demand", bus="zone", p_set=demand["mw"].iloc[-1])
    sold = offers.set_index("offer_id")
    network.add("Generator", sold.index, bus="zone", p_nom=sold["mw"], marginal_cost=sold["price"])
    points = [(0, demand["price"].iloc[0]), *zip(demand["mw"], demand["price"], strict=True)]
    for number, ((left_mw, high), (right_mw, low)) in enumerate(pairwise(points)):
        width = right_mw - left_mw
        costs = {"marginal_cost": low, "marginal_cost_quadratic": (high - low) / width / 2}
        network.add("Generator", f"unserved {number}", bus="zone", p_nom=width, **costs)
    network.optimize(solver_name="highs", log_to_console=False, include_objective_constant=False)
    return float(network.buses_t.marginal_price.iloc[0, 0])


def measure(size: int) -> str:
    tables = markets.tables(size, seed=0, block_share=0, zones=1)
    ours_s, result = timed(lambda: auction.clear(auction.Case(**tables)), 3)
    theirs_s, price = timed(lambda: pypsa_price(tables["offers"], tables["demand"]), 3)
    return (
        f"{size:,} divisible offers, from DataFrames: {ours_s * 1000:.0f} ms for a price of "
        f"{result.price:.4f}; PyPSA {theirs_s:.2f} s for {price:.4f}; {theirs_s / ours_s:.0f}x"
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    measure(100)
    for count in SIZES:
        print(measure(count), flush=True)
