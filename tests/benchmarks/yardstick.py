"""What the benchmarks measure on and against: the real reservoirs, and MMAS and ACS in plain C.

The C runs on the Dez series if that is at hand, and otherwise on the synthetic case.
"""

import atexit
import functools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from framework import InputError, load_problem
from framework_reservoir import make_problem

DATA = Path(os.environ.get("FRAMEWORK_DATA", "")).resolve()
STANDARD_SECONDS = 0.4  # of MMAS on formulation 2 over 60 months, to which time limits refer


@functools.cache
def dez_case():
    try:
        load_problem("dez")
    except InputError:
        print("The Dez series is not at hand, so this uses dez-synthetic.", file=sys.stderr)
        return "dez-synthetic"
    return "dez"


def folsom_case():
    """Folsom Lake's 1,344 months of water supply."""
    if not (file := DATA / "folsom" / "folsom_monthly.csv").exists():
        sys.exit("Set FRAMEWORK_DATA to a folder that holds folsom/folsom_monthly.csv.")
    columns = {"inflow": "inflow_mcm", "demand": "demand_mcm", "loss": "evaporation_mcm"}
    lake = {key: {"file": str(file), "column": column} for key, column in columns.items()}
    lake["storage"] = {"min": 111.01338, "max": 1202.64495, "initial": 740.0892}
    lake |= {"name": "Folsom", "release": {"min": 0, "max": 1000}, "spill": True}
    return make_problem(unit="MCM", objective="water-supply", reservoir=lake)


def case(name):
    return folsom_case() if name == "folsom" else name


@functools.cache
def _folder():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    lake = load_problem(dez_case()).reservoirs[0]
    series = zip(lake.inflow, lake.demand, strict=True)
    rows = [f"{t + 1},{t // 12 + 1},{t % 12 + 1},{a},{b}" for t, (a, b) in enumerate(series)]
    (folder / "dez.csv").write_text("\n".join(["period,year,month,inflow,demand", *rows]))
    return folder


@functools.cache
def _program(rule, ants):
    if not shutil.which("cc"):
        sys.exit("The yardstick needs a C compiler, under the name cc.")
    source, binary = Path(__file__).with_name("c") / f"{rule}.c", _folder() / f"{rule}{ants}"
    flags = ["-O3", "-march=native", *[f"-DANTS={ants}"] * bool(ants)]
    subprocess.run(["cc", *flags, source, "-lm", "-o", binary], check=True)
    return binary


def c_run(formulation, periods, seed=1, rule="mmas", ants=None):
    """The best penalised cost of 400,000 evaluations, and the seconds by the C's own clock."""
    command = [_program(rule, ants), _folder() / "dez.csv", *map(str, (formulation, periods, seed))]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return tuple(map(float, output.split()))


def c_seconds(*arguments, **options):
    return c_run(*arguments, **options)[1]


def slowness():
    """The factor by which time limits are scaled on this machine."""
    return statistics.median(c_seconds(2, 60) for _ in range(5)) / STANDARD_SECONDS
