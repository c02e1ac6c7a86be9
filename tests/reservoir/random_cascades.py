"""Seeded cascades as an engineer would write them, with every part that a problem file offers."""

import numpy as np

from framework_reservoir import make_problem

OBJECTIVES = ("water-supply", "water-supply", "energy", "revenue", "supply and energy", "all three")


def cascade(seed, periods=None, reservoirs=None, objective=None):
    """Two to four lakes that evaporate, of which at least one holds over a year of flow."""
    rng = np.random.default_rng([14, seed])
    drawn = (rng.choice([60, 120, 240]), rng.integers(2, 5), rng.choice(OBJECTIVES))
    periods, count = periods or int(drawn[0]), reservoirs or int(drawn[1])
    objective, size = objective or str(drawn[2]), 10 ** rng.uniform(1.3, 3)
    season = 2 * np.pi * (np.arange(periods) - rng.integers(12)) / 12
    years = np.zeros(periods // 12 + 1)
    for year in range(1, len(years)):
        years[year] = 0.4 * years[year - 1] + rng.normal(0, 0.3)
    pattern = np.exp(rng.uniform(0.4, 1.1) * np.cos(season) + np.repeat(years, 12)[:periods])
    below = [k + 1 if rng.random() < 0.7 else count - 1 for k in range(count - 1)]
    over_year, arriving, tables = rng.integers(count), np.zeros(count), []
    for index in range(count):
        own = size * (rng.uniform(0.05, 0.4) if arriving[index] else rng.uniform(0.5, 1))
        inflow = pattern * rng.lognormal(0, 0.2, periods)
        flow, is_last = own + arriving[index], index == count - 1
        months = rng.uniform(14, 40) if index == over_year else rng.uniform(1.5, 12)
        table = {"name": f"R{index + 1}", "inflow": own * inflow / inflow.mean()}
        if index == over_year or rng.random() < 0.85:
            table |= _lake(rng, flow, months * flow, season)
        used = _uses(rng, table, flow, is_last, season)
        if not is_last:
            table["releases_into"] = f"R{below[index] + 1}"
            arriving[below[index]] += flow - used
        if "storage" in table and (index == over_year or rng.random() < 0.6):
            table |= _plant(rng, flow, months * flow, season)
        if is_last:
            table["flood"] = {"release": flow * rng.uniform(0.8, 1.6)}
        elif "storage" in table and rng.random() < 0.3:
            table["flood"] = {"storage": 0.85 * table["storage"]["max"]}
        tables.append(table)
    # At these weights, a plant at capacity for a month is worth about a fifth of a dry one.
    per_gwh = 0.2 / (0.73 * sum(t["plant"]["capacity_mw"] for t in tables if "plant" in t))
    weights = {
        "supply and energy": {"water-supply": 1, "energy": per_gwh},
        "all three": {"water-supply": 1, "energy": per_gwh, "flood": rng.uniform(0.2, 2)},
    }
    return make_problem(
        name=f"cascade-{seed}",
        unit="MCM",
        start="2001-01",
        objective=weights.get(objective, objective),
        reservoir=tables,
    )


def _lake(rng, flow, capacity, season):
    storage = np.array([0, 0.15, 0.45, 1]) * capacity
    surface = capacity / rng.uniform(18, 60)  # km², from a mean depth in metres
    area = {"storage": storage, "area_km2": surface * (storage / capacity) ** 0.7}
    if rng.random() < 0.5:
        area = {"polynomial": surface * np.array([0.1, 1.3 / capacity, -0.4 / capacity**2])}
    initial = capacity * rng.uniform(0.4, 0.95)
    limits = {"max": capacity, "initial": initial, "final_min": initial * rng.uniform(0.5, 0.9)}
    limits["dead" if rng.random() < 0.4 else "min"] = capacity * rng.uniform(0.05, 0.2)
    release = {"min": flow * rng.choice([0, 0.05, 0.15]), "max": flow * rng.uniform(1.6, 3.5)}
    if rng.random() < 0.4:
        shares = np.sqrt(storage / capacity)
        release["max"] = {"storage": storage, "values": release["max"] * shares}
    return {
        "storage": limits,
        "release": release,
        "spill": "overflow" if rng.random() < 0.4 else True,
        "area": area,
        "evaporation": rng.uniform(60, 190) * (1 - 0.5 * np.cos(season)),
    }


def _uses(rng, table, flow, is_last, season):
    """Add demands, and give the mean flow that they consume."""
    total = flow * (rng.uniform(0.85, 1.25) if is_last else rng.uniform(0.1, 0.35))
    shares = rng.dirichlet(np.full(rng.integers(1 if is_last else 0, 3) + is_last or 1, 1.0))
    demands = [total * s * (1 - rng.uniform(0.1, 0.7) * np.cos(season)) for s in shares]
    if is_last and rng.random() < 0.6:
        table["demand"] = demands.pop()
    elif not is_last and rng.random() < 0.3:
        return 0.0
    table["withdrawal"] = [
        {"demand": d, "weight": rng.choice([1.0, 2.0, 5.0]), "returns": rng.choice([0, 0.3, 0.6])}
        for d in demands
    ]
    return sum(use["demand"].mean() * (1 - use["returns"]) for use in table["withdrawal"])


def _plant(rng, flow, capacity, season):
    rise, drop, m3s = rng.uniform(30, 120), rng.uniform(10, 60), flow / 2.63
    storage = np.array([0, 0.15, 0.45, 1]) * capacity
    elevation = {"storage": storage, "level_m": 300 + rise * (storage / capacity) ** 0.5}
    if rng.random() < 0.5:
        elevation = {"polynomial": [300, 1.6 * rise / capacity, -0.6 * rise / capacity**2]}
    plant = {"efficiency": 0.9, "tailwater_m": 300 - drop}
    plant["capacity_mw"] = 9.81e-3 * 0.9 * (rise + drop) * m3s * rng.uniform(1.1, 2)
    if rng.random() < 0.5:
        plant["max_turbine_m3s"] = m3s * rng.uniform(1.2, 2.2)
    price = 50 + 15 * np.sin(season) + rng.uniform(-8, 8, len(season))
    return {"elevation": elevation, "plant": plant, "price": price}
