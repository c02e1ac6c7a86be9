"""The model in plain Python, written from the equations and sharing no code with the package."""

import numpy as np


def curve(of, storage):
    storage = min(max(storage, of.breaks[0]), of.breaks[-1])
    piece = sum(storage > edge for edge in of.breaks[1:-1])
    return sum(c * storage**power for power, c in enumerate(of.coefficients[piece]))


def loss(reservoir, period, start, end):
    if reservoir.evaporation is None:
        return reservoir.loss[period]
    area = (curve(reservoir.area, start) + curve(reservoir.area, end)) / 2
    return reservoir.loss[period] + reservoir.evaporation[period] * area


def outlet(reservoir, period, start):
    share = 1.0 if reservoir.outlet is None else curve(reservoir.outlet, start)
    return reservoir.release_max[period] * share


def turbine_and_power(problem, reservoir, period, release, start, end):
    mcm = {"m3": 1e-6, "ML": 1e-3, "MCM": 1.0, "km3": 1e3}[problem.unit]
    plant, turbine = reservoir.plant, release * mcm / (0.0864 * problem.days[period])
    running = min(turbine / plant.plant_factor, plant.max_turbine_m3s or np.inf)
    head = (curve(reservoir.elevation, start) + curve(reservoir.elevation, end)) / 2
    power = 9.81 * plant.efficiency * running * (head - plant.tailwater_m)
    return turbine, min(max(power / 1000, 0), plant.capacity_mw)


def deliveries(problem, schedule, index, period):
    """Each withdrawal of one reservoir, with what it gets."""
    first = sum(len(reservoir.withdrawals) for reservoir in problem.reservoirs[:index])
    uses = enumerate(problem.reservoirs[index].withdrawals, first)
    return [(use, schedule.withdrawal[row, period]) for row, use in uses]


def terms(objective):
    """The names and weights in text such as 'energy + 2*flood'."""
    parts = (part.rpartition("*") for part in objective.split(" + "))
    return {name: float(weight or 1) for weight, _, name in parts}


def periods(problem, schedule):
    for index, reservoir in enumerate(problem.reservoirs):
        for t in range(problem.periods):
            storage = schedule.storage[index]
            yield index, reservoir, t, schedule.release[index, t], storage[t], storage[t + 1]


def cost(problem, objective, schedule):
    return sum(w * _cost(problem, name, schedule) for name, w in terms(objective).items())


def _sustainability(problem, schedule):
    uses = []
    for index, r in enumerate(problem.reservoirs):
        if r.demand is not None:
            uses.append((1.0, r.demand, schedule.release[index]))
        by_period = [deliveries(problem, schedule, index, t) for t in range(problem.periods)]
        for own in zip(*by_period, strict=True):
            uses.append((own[0][0].weight, own[0][0].demand, [got for _, got in own]))
    total = 0.0
    for weight, demand, delivered in uses:
        lacks = [min(1 - got / d, 1) if d else 0 for d, got in zip(demand, delivered, strict=True)]
        failing = [t for t, lack in enumerate(lacks) if lack > 1e-6]
        index = 1 - len(failing) / len(lacks)
        if failing:
            index *= sum(t - 1 not in failing for t in failing) / len(failing)
            index *= 1 - sum(lacks[t] for t in failing) / len(failing)
        total += weight * index
    return total / sum(weight for weight, _, _ in uses)


def _cost(problem, objective, schedule):
    if objective == "sustainability":
        return -_sustainability(problem, schedule)
    total = 0.0
    for index, reservoir, t, release, start, end in periods(problem, schedule):
        river = release + schedule.spill[index, t]
        if objective == "water-supply":
            for use, got in deliveries(problem, schedule, index, t):
                total += use.weight * ((use.demand[t] - got) / max(use.demand)) ** 2
            if reservoir.demand is not None:
                total += ((reservoir.demand[t] - release) / max(reservoir.demand)) ** 2
        elif objective == "benefit" and reservoir.benefit is not None:
            total -= reservoir.benefit[t] * release
        elif objective == "hydropower" and reservoir.plant is not None:
            _, power = turbine_and_power(problem, reservoir, t, release, start, end)
            total += 1 - power / reservoir.plant.capacity_mw
        elif objective in ("energy", "revenue") and reservoir.plant is not None:
            water = min(river, outlet(reservoir, t, start))
            _, power = turbine_and_power(problem, reservoir, t, water, start, end)
            mwh = power * reservoir.plant.plant_factor * 24 * problem.days[t]
            total -= mwh / 1000 if objective == "energy" else mwh * reservoir.price[t]
        elif objective == "flood":
            if (safe := reservoir.safe_release) is not None:
                total += (max(river - safe[t], 0) / max(safe)) ** 2
            if (safe := reservoir.safe_storage) is not None:
                total += (max(end - safe[t], 0) / (max(reservoir.storage_max - safe) or 1)) ** 2
    return total


def faults(problem, objective, schedule):
    """Every balance or limit that a schedule breaks."""
    found = []
    outflow = schedule.release + schedule.spill
    for index, r, t, release, start, end in periods(problem, schedule):
        slack, spill = 1e-9 * max(*r.storage_max, *np.abs(r.inflow)), schedule.spill[index, t]
        arriving = sum(
            outflow[k, t] + sum(u.returns * got for u, got in deliveries(problem, schedule, k, t))
            for k, up in enumerate(problem.reservoirs)
            if up.below == index
        )
        drawn = deliveries(problem, schedule, index, t)
        leaving = release + spill + sum(got for _, got in drawn)
        balanced = start + r.inflow[t] + arriving - leaving - loss(r, t, start, end)
        can_spill = r.spill and not (r.overflow and end < r.storage_max[t] - slack)
        below_dead = r.dead is not None and end < r.dead[t] - slack
        ranges = {
            "balance": (balanced, end, balanced),
            "storage": (r.storage_min[t], end, r.storage_max[t]),
            "release": (r.release_min[t], release, outlet(r, t, start)),
            "spill": (0, spill, np.inf if can_spill else 0),
            "dead": (0, leaving, 0 if below_dead else np.inf),
            **{
                u.name: (0 if u.minimum is None else u.minimum[t], got, u.demand[t])
                for u, got in drawn
            },
            "initial": (r.initial[0], schedule.storage[index, 0], r.initial[1]),
            "final": (r.final[0], schedule.storage[index, -1], r.final[1]),
        }
        found += [
            (k, r.name, t) for k, (a, x, b) in ranges.items() if not a - slack <= x <= b + slack
        ]
        if {"hydropower", "energy", "revenue"} & {*terms(objective)} and r.plant is not None:
            water = min(release + spill, outlet(r, t, start))
            water = release if "hydropower" in terms(objective) else water
            reached = np.array(turbine_and_power(problem, r, t, water, start, end))
            floors = np.array([r.plant.min_turbine_m3s, r.plant.min_power_mw])
            found += [("floor", r.name, t)] * bool(
                ((floors > 0) & (reached < floors * (1 - 1e-8))).any()
            )
    return found
