"""Whatever a problem file holds, it ends in a clear error or in a problem that can be used."""

import json
import os
import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from framework import InfeasibleError, InputError
from framework_reservoir import WaterSupply, make_problem, simulate

TEXT = """kind = "reservoir"
unit = "MCM"
start = "2020-01"
periods = 4
[[reservoir]]
name = "Upper"
releases_into = "Lower"
inflow = { values = [5, 9, 2, 1], unit = "m3/s" }
evaporation = [50, -10]
area = { storage = [0, 10, 40], area_km2 = [0, 1, 2] }
elevation = { polynomial = [100, 1, -0.01] }
plant = { capacity_mw = 2, efficiency = 1, plant_factor = 1, tailwater_m = 90, min_power_mw = 0.1 }
storage = { min = 1, max = [30, 40], initial = 10, final_min = 5 }
spill = true
[[reservoir]]
name = "Lower"
demand = 12
loss = 0.1
benefit = 2
storage = { min = 0, max = 20, initial = "free", final = 10 }
release = { min = 1, max = 30 }
"""
REAL = """unit = "TAF"
step = "week"
start = "2020-01-30"
end = "2020-03"
objective = { water-supply = 1, revenue = 1e-6, flood = 2 }
[[reservoir]]
releases_into = "Weir"
inflow = { sum = [3, { value = 9, unit = "cfs" }], scale = 2 }
evaporation = { value = 3, unit = "in/month" }
elevation = { storage = [0, 1e4, 4e4], storage_unit = "acre-feet", level_ft = [300, 340, 370] }
area = { level_ft = [300, 370], area_acres = [0, 900] }
plant = { capacity_mw = 2, efficiency = 1, tailwater_ft = 290, max_turbine_cfs = 400 }
price = [40, 30, 20]
storage = { dead = 2, max = { value = 365, unit = "ft" }, initial = { value = 350, unit = "ft" } }
release.max = { level_m = [95, 110], values = [0, 900], unit = "cfs" }
flood = { release = 8, storage = 30 }
spill = "overflow"
[[reservoir]]
name = "Weir"
withdrawal = [{ name = "Canal", demand = 5, weight = 2, returns = 0.5 }]
"""
KEYS = "step scale sum dead level_m storage polynomial spill withdrawal "
KEYS += "end fill period_days objective file value values unit column where missing first_year area"
WORDS = ["free", "Upper", "Lower", "cfs", "mm", "km3", "m3", "1398-07", "2999-12", "linear", "jan"]
WORDS += ["day", "ten-day", "ft", "overflow", "2020-02-29"]

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "100")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

numbers = st.integers(-2, 50) | st.floats() | st.sampled_from([1e-300, 1e-9, 1e15, 10**400])
leaves = numbers | st.sampled_from(WORDS) | st.text(max_size=5) | st.booleans() | st.dates()
values = st.recursive(
    leaves,
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(KEYS.split()), inner)
    ),
    max_leaves=5,
)


def places(node):
    """Every table or list, with each of its keys."""
    for key in [*node] if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def use(read):
    try:
        problem = read()
    except InputError as error:
        assert 10 < len(str(error)) < 1500
        return
    json.dumps(problem.describe(), allow_nan=False)
    with suppress(InfeasibleError):
        problem.check(WaterSupply())
    short = problem.first_periods(min(problem.periods, 12))
    releases = np.array([reservoir.release_min for reservoir in short.reservoirs])
    schedule = simulate(short, releases, initial=[r.initial[0] for r in short.reservoirs])
    json.dumps([short.to_json(schedule), short.indicators(schedule)], allow_nan=False)


def test_the_files_that_are_fuzzed_are_sound(load):
    assert load(TEXT).periods == 4
    assert make_problem(**tomllib.loads(REAL)).periods == 8


@pytest.mark.parametrize("text", [TEXT, REAL], ids=["paper", "real"])
@fuzz
@given(data=st.data())
def test_any_value_under_any_key(text, data):
    table = tomllib.loads(text)
    for _ in range(data.draw(st.integers(1, 2))):
        spots = [*places(table)]
        node, key = spots[data.draw(st.integers(0, len(spots) - 1))]
        change = data.draw(st.sampled_from(["number", "replace", "delete", "add"]))
        if change == "delete":
            del node[key]
            continue
        if change == "add" and isinstance(node, dict):
            key = data.draw(st.sampled_from(KEYS.split()))
        node[key] = data.draw(numbers if change == "number" else values)
    use(lambda: make_problem(**table))


@fuzz
@given(
    start=st.integers(0, len(TEXT)),
    length=st.integers(0, 6),
    typed=st.text('0123456789.,-e[]{}="\\\n #', max_size=4) | st.text(max_size=3),
)
def test_any_slip_of_the_keyboard(load, start, length, typed):
    use(lambda: load(TEXT[:start] + typed + TEXT[start + length :]))


@fuzz
@given(
    options=st.dictionaries(
        st.sampled_from([*KEYS.split(), "sheet", "calendar"]), values, max_size=2
    )
)
def test_any_option_beside_a_file(lake, options):
    file = Path(__file__).parents[3] / "docs" / "examples" / "alder-flows.xlsx"
    use(lambda: lake(inflow={"file": file} | options))
