"""Dams as the tables of a problem file, so that a test can scale them by itself."""

import numpy as np

from framework_reservoir import make_problem
from tests.reservoir.policies.rivers import PER_YEAR, random_rule, river

SEASON = 1 + 0.5 * np.sin(2 * np.pi * np.arange(12) / 12)


def lake(years=12, step="month", inflow=1.0, demand=1.0, evaporation=1.0, capacity=1.0):
    """One lake with a plant, a flood curve and two withdrawals, scaled as a user would by hand."""
    per = PER_YEAR[step]

    def storage(x):
        return 40 + capacity * (x - 40)

    return {
        "name": "Lake",
        "inflow": inflow * river(years, 1, per),
        "demand": demand * 400 / per,
        "evaporation": evaporation * 900 / per,
        "area": {"storage": [0, 2000], "area_km2": [2, 60]},
        "elevation": {"storage": [0, 2000], "level_m": [100, 200]},
        "plant": {"capacity_mw": 9, "efficiency": 0.9, "plant_factor": 1, "tailwater_m": 80},
        "storage": {"min": 40, "max": storage(640), "initial": storage(300)},
        "flood": {"storage": storage(560), "release": 3000 / per},
        "spill": True,
        "withdrawal": [
            {"name": "Town", "demand": demand * 200 / per, "weight": 3},
            {"name": "Farms", "demand": demand * 350 / per},
        ],
    }


def cascade(years=12, inflow=1.0, demand=1.0, **_):
    return [
        {
            "name": name,
            "inflow": inflow * share * river(years, seed),
            "storage": {"min": 10, "max": size, "initial": size / 2},
            "spill": True,
            "withdrawal": [{"name": f"{name} town", "demand": demand * share * 80 * SEASON}],
        }
        | ({"releases_into": "Lower"} if name == "Upper" else {})
        for name, seed, share, size in (("Upper", 2, 0.7, 400), ("Lower", 3, 0.4, 150))
    ]


def problem(reservoir, step="month", start="1981-01", **keys):
    return make_problem(unit="MCM", start=start, step=step, reservoir=reservoir, **keys)


def some_rule(reservoir, form, step="month", seed=1, **policy):
    """A policy whose numbers are drawn at random."""
    record = problem(reservoir, step, policy={"synthetic_years": 0, **policy})
    return random_rule(record, form, seed).policy
