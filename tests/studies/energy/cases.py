"""Small systems for the tests, and the equilibrium written out plainly as a second opinion."""

import numpy as np
import pandas as pd
from ortools.linear_solver import pywraplp

from auction import Case

PLANT_COLUMNS = ["plant_id", "mw", "marginal_cost", "fixed_cost", "build_cost"]


def plants(*rows, **columns):
    return pd.DataFrame(rows, columns=PLANT_COLUMNS[: len(rows[0])]).assign(**columns)


def study(fleet, load_mw, *, ruleset="basic", rules=None, tables=None, **settings):
    load = load_mw if isinstance(load_mw, pd.DataFrame) else pd.DataFrame({"load_mw": load_mw})
    frames = {name: pd.DataFrame(table) for name, table in (tables or {}).items()}
    return Case(ruleset, rules=rules, settings=settings, plants=fleet, load=load, **frames)


def random_system(seed, slope=0.0):
    """The arguments of `study` for an equilibrium. Round numbers make ties common."""
    rng = np.random.default_rng(seed)
    count, hours = rng.integers(1, 6), rng.choice([3, 24, 30, 48])

    def pick(*choices, size=None):
        return rng.choice(choices, size)

    fleet = pd.DataFrame(
        {
            "plant_id": [f"p{n}" for n in range(count + 2)],
            "mw": pick(0, 20, 50, 100, size=count + 2),
            "marginal_cost": [*pick(-5, 10, 10, 30, 80, 400, size=count + 1), 0],
            "fixed_cost": pick(0, 50, 300, 2000, size=count + 2),
            "build_cost": [pick(500, 3000), *pick(np.nan, np.nan, 200, 1500, size=count + 1)],
            "outage_rate": pick(0, 0, 0.2, size=count + 2),
            "profile": [None] * (count + 1) + ["wind"],
        }
    )
    tables = {"profiles": {"wind": rng.random(hours).round(1)}}
    settings = {
        "capacity_target_mw": pick(0, 100, 200, 260),
        "reserve_mw": pick(0, 10, 60),
        "demand_slope": slope,
    }
    if rng.random() < 0.5:
        settings["energy_price_cap"] = pick(80, 300, 1000)
    if rng.random() < 0.4:
        tables["neighbour"] = {"price": pick(-10, 10, 25, 90, 500, size=hours)}
        settings["interconnector_mw"] = pick(15, 250)
    if rng.random() < 0.7:
        tables["aggregator"] = {"reference_mw": pick(0, 10, 30, size=hours)}
        settings["aggregator_max_mw"] = pick(30, 60)
    return {"fleet": fleet, "load_mw": 10 * rng.integers(3, 21, hours), "tables": tables} | settings


def plain_least_cost(system, way, sold_mw):
    """A variable for every plant in every hour, as in the paper. Load ignores the price."""
    lp, inf = pywraplp.Solver.CreateSolver("GLOP"), np.inf
    fleet, load_mw, tables = system["fleet"], system["load_mw"], system["tables"]
    hours, cap = range(len(load_mw)), system.get("energy_price_cap", inf)
    cost, firm, energy, reserve = [], [], [[] for _ in hours], [[] for _ in hours]

    def amount(most=inf, price=0):
        variable = lp.NumVar(0, float(most), "")
        cost.append(float(price) * variable)
        return variable

    for plant in fleet.itertuples():
        mw = amount(plant.mw, plant.fixed_cost)
        mw += 0 if np.isnan(plant.build_cost) else amount(price=plant.build_cost)
        mw, wind = mw * (1 - plant.outage_rate), plant.profile == "wind"
        firm.append(0 if wind else mw)
        for hour in hours:
            energy[hour].append(amount(price=plant.marginal_cost))
            reserve[hour].append(amount(0 if wind else inf))
            share = float(tables["profiles"]["wind"][hour]) if wind else 1
            lp.Add(energy[hour][-1] + reserve[hour][-1] <= mw * share)
    if way != "none":
        days = {}
        for hour, mw in enumerate(tables["aggregator"]["reference_mw"].tolist()):
            down, up = amount(), amount(system["aggregator_max_mw"] - mw)
            reserve[hour].append(amount(inf if way in ("energy_reserve", "all") else 0))
            lp.Add(down + reserve[hour][-1] <= mw)
            energy[hour].append(down - up)
            days.setdefault(hour // 24, []).append(down - up)
        for shifts in days.values():
            lp.Add(lp.Sum(shifts) == 0)
    for hour in hours:
        if cap < inf:
            energy[hour].append(amount(price=cap))
        if "neighbour" in tables:
            price, mw = min(tables["neighbour"]["price"][hour], cap), system["interconnector_mw"]
            energy[hour].append(amount(mw, price) - amount(mw, -price))
        lp.Add(lp.Sum(energy[hour]) == float(load_mw[hour]))
        lp.Add(lp.Sum(reserve[hour]) == float(system["reserve_mw"]))
    sold_mw = sold_mw if way in ("energy_capacity", "all") else 0
    lp.Add(lp.Sum(firm) >= float(system["capacity_target_mw"] - sold_mw))
    lp.Minimize(lp.Sum(cost))
    assert lp.Solve() == lp.OPTIMAL
    return lp.Objective().Value()
