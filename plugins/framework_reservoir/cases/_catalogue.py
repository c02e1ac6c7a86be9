"""The built-in cases: the paper's Dez reservoir, a stand-in for it, and three classic networks."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from framework import Dataset, Floats
from framework.toolkit import read_toml
from framework_reservoir.model._reservoir import Curve, Plant, Reservoir
from framework_reservoir.model._system import System

DESCRIPTIONS = {
    "dez": "The paper's Dez reservoir, 60 of 480 months unless told. Needs `data get dez`.",
    "dez-synthetic": "Dez's limits and plant with synthetic inflows, 60 of 480 months unless told.",
    "four-reservoir": "A reconstruction of Larson's (1968) network.",
    "four-reservoir-continuous": "A reconstruction of Chow and Cortes-Rivera's (1974) network.",
    "ten-reservoir": "A reconstruction of Murray and Yakowitz's (1979) network.",
}

_RECONSTRUCTED = (
    "This network is a reconstruction: some values were recalled by a language model. It has the "
    "published optimum, which cannot confirm limits that do not bind."
)
DATASET = Dataset(
    name="dez",
    filename="Dez_data.mat",
    url="https://raw.githubusercontent.com/behzadasd/Reservoir-Operation-Optimization/"
    "9658a68b8df46cd0c785ae2861b98dd57ed07fd0/WaterSupply-Reservoir-480period/Dez_data.mat",
    sha256="56168e9911079c57af601698c1266ae21181aed17d4d7f1f4f43803ff1361695",
    description="480 months of inflow and demand, published with Asadieh and Afshar (2019).",
)

# The paper gives no co(t). Solar Hijri months reproduce its Lingo figures; 30-day months do not.
_DAYS = [31] * 6 + [30] * 5 + [29]

_DEMAND = [516.4, 603.7, 757.2, 831.1, 818.8, 706, 467.6, 318, 163, 150.1, 203, 365.5]
_MEAN_INFLOW = [1151, 1028, 569, 349, 225, 165, 137, 207, 360, 397, 568, 796]

# Drawn once, then adjusted to a mean of 5900 (5303 in the first five years), a coefficient of
# variation of 0.3 and a lag-one correlation of 0.4.
_SYNTHETIC_YEARS = [
    *(5326, 4762, 6489, 5847, 4090, 6384, 9399, 9440, 5724, 3958),
    *(4220, 5762, 2478, 4482, 3522, 3992, 4363, 4761, 6160, 8811),
    *(6152, 9440, 5532, 6610, 8518, 7103, 5071, 4243, 4526, 6100),
    *(4195, 5088, 5241, 6943, 6693, 7266, 5104, 5395, 7370, 9440),
]


def load_case(name: str) -> System:
    """One of the cases in `DESCRIPTIONS`."""
    if name.startswith("dez"):
        return published() if name == "dez" else synthetic()
    from framework_reservoir.files._building import from_tables

    path = Path(__file__).with_name(f"{name}.toml")
    problem, _ = from_tables(read_toml(path), str(path), path.parent, name)
    return replace(problem, remarks=(_RECONSTRUCTED,))


def published() -> System:
    """The problem of Moeini and Afshar (2009). As there, evaporation is left out."""
    from scipy.io import loadmat

    series = loadmat(io.BytesIO(DATASET.read()))
    return _dez("dez", "Dez", series["Inflow480"].ravel(), series["Demand480"].ravel())


def synthetic() -> System:
    """A Dez that needs no download: made-up annual totals, split by the mean monthly shares."""
    inflow = np.outer(_SYNTHETIC_YEARS, _MEAN_INFLOW).ravel() / sum(_MEAN_INFLOW)
    problem = _dez("dez-synthetic", "Dez (synthetic)", inflow, np.resize(_DEMAND, len(inflow)))
    problem.remarks = ("The inflows are synthetic: do not compare costs with published ones.",)
    return problem


def _dez(case: str, name: str, inflow: Floats, demand: Floats) -> System:
    zero = np.zeros(len(inflow))
    reservoir = Reservoir(
        name=name,
        below=None,
        inflow=inflow.astype(float),
        demand=demand.astype(float),
        loss=zero,
        storage_min=zero + 830,
        storage_max=zero + 3340,
        release_min=zero,
        release_max=zero + 1000,
        initial=(1430.0, 1430.0),
        elevation=Curve.polynomial([249.83364, 0.0587205, -1.37e-5, 1.526e-9], 830, 3340),
        plant=Plant(capacity_mw=650, efficiency=0.9, plant_factor=0.417, tailwater_m=172),
    )
    days = np.resize(_DAYS, len(inflow)).astype(float)
    return System((reservoir,), days=days, name=case, default_periods=60)
