"""Seeded random reservoir problems that use every feature of the model.

`feasible_problem` draws a schedule first and lays the limits around it, so the schedule proves
that the problem is feasible. `any_problem` may then move a limit with no regard for it.
"""

from dataclasses import replace

import numpy as np

from framework_reservoir import Reservoir, ReservoirProblem, Schedule, Withdrawal
from framework_reservoir.model._reservoir import Curve, Plant

OBJECTIVES = ("water-supply", "hydropower", "benefit", "sustainability")
PURPOSES = (
    "water-supply",
    "energy",
    "revenue",
    "flood",
    "water-supply + 0.5*flood",
    "water-supply + 2*hydropower",
)
PER_MCM = {"m3": 1e6, "ML": 1e3, "MCM": 1.0, "km3": 1e-3}


def feasible_problem(
    seed, *, objective=None, reservoirs=None, periods=None, unit=None, curves=True
):
    """A problem and a feasible schedule of it. What is not given is drawn.

    One seed gives the same physical problem in every unit. Without `curves` nothing evaporates,
    so the limits are linear.
    """
    rng = np.random.default_rng(seed)
    drawn = (rng.choice(OBJECTIVES), rng.choice([1, 1, 1, 2, 3, 5]), rng.integers(1, 25))
    objective, count, periods = objective or drawn[0], reservoirs or drawn[1], periods or drawn[2]
    drawn_unit = str(rng.choice(list(PER_MCM)))
    unit = unit or drawn_unit
    days = rng.integers(28, 32, periods).astype(float)
    size, currency = 10 ** rng.uniform(-1, 4), 10 ** rng.uniform(-4, 7)
    # Numbers are shuffled, so that nothing can rely on upstream reservoirs coming first.
    order = rng.permutation(count).tolist()
    built, paths, arriving = {}, {}, np.zeros((count, periods))
    for place, index in enumerate(order):
        drains = place < count - 1 and rng.random() < 0.9
        below = int(rng.choice(order[place + 1 :])) if drains else None
        capacity = size * 10 ** rng.uniform(-1, 0.5) * PER_MCM[unit]
        reservoir, path = _reservoir(rng, capacity, arriving[index], PER_MCM[unit], curves)
        reservoir = replace(reservoir, name=f"R{index + 1}", below=below)
        if place == count - 1 or rng.random() < 0.7:
            reservoir = _with_uses(rng, reservoir, path, days, PER_MCM[unit], currency)
        built[index], paths[index] = reservoir, path
        if below is not None:
            arriving[below] += path.release + path.spill
    problem = ReservoirProblem(
        tuple(built[index] for index in range(count)),
        unit=unit,
        days=days,
        name=f"random-{seed}",
        objective=str(objective),
    )
    return problem, problem.stack([paths[index] for index in range(count)])


def real_problem(seed, *, objective=None, **choices):
    """Like `feasible_problem`, with withdrawals and structures laid around its schedule."""
    problem, known = feasible_problem(seed, **choices)
    rng = np.random.default_rng([seed, 2])
    reservoirs, delivered = list(problem.reservoirs), []
    release, spill = known.release.copy(), known.spill.copy()
    for index in range(len(reservoirs)):
        r, (_, start, end) = reservoirs[index], known.periods_of(index)
        outflow, changes = release[index] + spill[index], {}
        uses = []
        for number in range(rng.choice([0, 1, 1, 3])):
            got = outflow.mean() * rng.uniform(0, 0.5, len(end))
            demand = got * rng.choice([1, 1.5, 3], len(end))
            uses.append(Withdrawal(f"use {number}", demand, *rng.choice([0.4, 1], 2)))
            delivered.append(got)
            # Inflows make up for it, here and below, so that the schedule still balances.
            r = replace(r, inflow=r.inflow + got)
            if r.below is not None:
                lower = reservoirs[r.below]
                reservoirs[r.below] = replace(lower, inflow=lower.inflow - uses[-1].returns * got)
        if rng.random() < 0.5:
            changes["dead"] = np.minimum(end, np.quantile(end, rng.choice([0, 0.3])))
        if r.spill and rng.random() < 0.6:
            full = np.where(spill[index] > 0, end, r.storage_max)
            changes |= {"overflow": True, "storage_max": full}
        if rng.random() < 0.5 and np.ptp(start):
            shape = Curve.table(
                [start.min(), start.mean(), start.max()], [*np.sort(rng.uniform(0.2, 1, 2)), 1]
            )
            most = np.maximum(r.release_max, release[index] / shape(start))
            changes |= {"outlet": shape, "release_max": most}
        if r.plant:
            most = (release[index] * problem.flow_per_volume).max() / r.plant.plant_factor
            if rng.random() < 0.5:
                share = 1 if r.plant.min_power_mw or r.plant.min_turbine_m3s else 0.7
                changes["plant"] = replace(r.plant, max_turbine_m3s=float(share * most))
            changes |= {
                "price": rng.uniform(0, 90, len(end)),
                "safe_release": outflow * 0 + outflow.mean(),
            }
            changes["safe_storage"] = changes.get("storage_max", r.storage_max) * 0.8
        reservoirs[index] = replace(r, withdrawals=tuple(uses), **changes)
    drawn = str(rng.choice(PURPOSES))
    problem = replace(problem, reservoirs=tuple(reservoirs), objective=objective or drawn)
    return problem, Schedule(
        release, spill, known.storage, np.array(delivered) if delivered else None
    )


def with_minimums(problem, known, seed):
    """The problem with minimums that its schedule delivers, often with nothing to spare."""
    rng, rows = np.random.default_rng([seed, 3]), iter(range(len(problem.withdrawals)))

    def changed(use):
        least = known.withdrawal[next(rows)] * rng.choice([0, 0.6, 1, 1], problem.periods)
        return replace(use, minimum=least) if rng.random() < 0.8 else use

    lakes = (replace(r, withdrawals=(*map(changed, r.withdrawals),)) for r in problem.reservoirs)
    return replace(problem, reservoirs=tuple(lakes))


def any_problem(seed, **choices):
    """Like `feasible_problem`, with no schedule: half have a limit moved, which may be fatal."""
    problem, _ = feasible_problem(seed, **choices)
    rng = np.random.default_rng([seed, 1])
    if rng.random() < 0.5:
        return problem
    reservoirs = list(problem.reservoirs)
    index = rng.integers(len(reservoirs))
    old, share = reservoirs[index], rng.uniform(0.3, 1)
    releases, storages = old.release_max - old.release_min, old.storage_max - old.storage_min
    changes = [
        {"release_min": old.release_min + share * releases},
        {"release_max": old.release_max - share * releases, "spill": False},
        {"storage_min": old.storage_min + share * storages, "final": (-np.inf, np.inf)},
        {"inflow": old.inflow * (1 - share)},
    ]
    reservoirs[index] = replace(old, **changes[rng.integers(len(changes))])
    return replace(problem, reservoirs=tuple(reservoirs))


def _reservoir(rng, capacity, arriving, per_mcm, curves):
    """A reservoir with no uses yet, and a schedule that keeps its limits."""
    periods = len(arriving)
    dead, flow = capacity * rng.choice([0, 0.1, 0.3]), capacity * 10 ** rng.uniform(-1.3, 0.3)
    storage = rng.uniform(dead, capacity) + np.cumsum(rng.normal(0, flow / 2, periods + 1))
    storage = np.clip(storage, dead, capacity)
    run_of_river = rng.random() < 0.08
    if run_of_river:
        storage[:] = dead = capacity
    loss = flow * rng.uniform(0, 0.05, periods) * (rng.random() < 0.4)
    area, evaporation, lost = None, None, loss
    if rng.random() < 0.4 and curves:
        area = _curve(rng, capacity, 0.0, capacity / per_mcm / rng.uniform(15, 60))  # km²
        evaporation = rng.uniform(-0.05, 0.25, periods) * per_mcm  # net of rain
        lost = loss + evaporation * (area(storage[:-1]) + area(storage[1:])) / 2
    inflow = flow * rng.lognormal(-0.3, 0.7, periods) * (not arriving.any() or rng.random() < 0.6)
    needed = np.diff(storage) + lost - arriving
    inflow = np.maximum(inflow, needed + flow * 0.05)
    outflow = inflow - needed
    spills = bool(rng.random() < 0.5)
    release = np.minimum(outflow, np.quantile(outflow, 0.7)) if spills else outflow
    storage_limits = _limits(rng, storage[1:], dead, capacity)
    release_limits = _limits(rng, release, 0.0, release.max() * rng.choice([1, 1.3, 3, 100]))
    first, last = storage[[0, -1]].tolist()
    finals = [(-np.inf, np.inf), (last, last), (rng.uniform(dead, last), np.inf)]
    reservoir = Reservoir(
        "",
        None,
        inflow,
        loss,
        *storage_limits,
        *release_limits,
        initial=(dead, capacity) if rng.random() < 0.25 else (first, first),
        final=finals[rng.integers(3)],
        spill=spills,
        evaporation=evaporation,
        area=area,
    )
    return reservoir, Schedule(release, outflow - release, storage)


def _limits(rng, values, low, high):
    """Limits around values: constant, changing by period, or leaving some periods no choice."""
    lows, highs = np.full_like(values, low), np.full_like(values, high)
    if rng.random() < 0.3:
        lows = np.minimum(low + (values - low) * rng.random(len(values)), values)
    if rng.random() < 0.3:
        highs = values + (high - values) * rng.random(len(values))
    if rng.random() < 0.15:
        fixed = rng.random(len(values)) < rng.choice([0.3, 1.0])
        lows[fixed] = highs[fixed] = values[fixed]
    return lows, highs


def _curve(rng, capacity, bottom, rise):
    """A rising polynomial, or a rising table with kinks both ways that may stop short."""
    if rng.random() < 0.5:
        bend = rng.choice([0, rng.uniform(0.1, 0.5)])
        slope = rise / capacity
        return Curve.polynomial([bottom, slope * (1 + bend), -slope * bend / capacity], 0, capacity)
    points = rng.choice([2, 4, 9, 30])
    steps = rng.uniform(0.5, 1.5, (2, points - 1))
    storage, level = (np.append(0, np.cumsum(row)) / row.sum() for row in steps)
    return Curve.table(storage * capacity * rng.choice([0.9, 1, 1.2]), bottom + rise * level**0.7)


def _with_uses(rng, reservoir, path, days, per_mcm, currency):
    """Add a demand, a benefit, and a plant whose floors the schedule keeps."""
    periods, capacity = len(days), reservoir.storage_scale
    elevation = _curve(rng, capacity, 100.0, rng.uniform(10, 100))
    tailwater = rng.uniform(20, 95)
    head = (elevation(path.storage[:-1]) + elevation(path.storage[1:])) / 2 - tailwater
    turbine = path.release / per_mcm / (0.0864 * days)
    efficiency, plant_factor = rng.uniform(0.7, 0.95), rng.uniform(0.3, 1)
    power = 9.81 * efficiency * turbine / plant_factor * head / 1000
    capacity_mw = power.mean() * rng.uniform(0.7, 2.5)
    floors = rng.choice([0, 0, 0.5, 0.99], 2) * [min(power.min(), capacity_mw), turbine.min()]
    return replace(
        reservoir,
        demand=path.release.mean() * rng.uniform(0.3, 1.9, periods),
        benefit=currency / per_mcm * rng.uniform(-0.3, 2, periods),
        elevation=elevation,
        plant=Plant(float(capacity_mw), efficiency, plant_factor, tailwater, *floors.tolist()),
    )
