"""The cheapest pipes that keep the pressure up at every junction. Needs owa-epanet."""

import functools
import os
import warnings
from pathlib import Path

from epanet import toolkit as epanet

from framework import Ordinal, minimize

NETWORK = Path(__file__).with_name("village.inp")
PRICES = {50: 18, 80: 27, 100: 35, 125: 46, 150: 59, 200: 88, 250: 124}  # a metre, by millimetres
LEAST_PRESSURE = 25  # metres
PIPES = {f"P{number}": Ordinal(list(PRICES)) for number in range(1, 13)}


@functools.cache  # each worker opens the network once
def opened(network):
    project = epanet.createproject()
    epanet.open(project, str(network), os.devnull, "")
    epanet.openH(project)
    return project


def simulate(network, diameters):
    """The length of each pipe that is sized, and each junction's head above its ground."""
    project, lengths, heads = opened(network), {}, {}
    for pipe, diameter in diameters.items():
        link = epanet.getlinkindex(project, pipe)
        epanet.setlinkvalue(project, link, epanet.DIAMETER, diameter)
        lengths[pipe] = epanet.getlinkvalue(project, link, epanet.LENGTH)
    epanet.initH(project, epanet.INITFLOW)  # or the answer would depend on the call before
    with warnings.catch_warnings(action="ignore"):  # of negative pressures
        epanet.runH(project)
    for node in range(1, epanet.getcount(project, epanet.NODECOUNT) + 1):
        if epanet.getnodetype(project, node) == epanet.JUNCTION:
            head = epanet.getnodevalue(project, node, epanet.HEAD)
            ground = epanet.getnodevalue(project, node, epanet.ELEVATION)
            heads[epanet.getnodeid(project, node)] = head - ground
    return lengths, heads


def cost(diameters):
    lengths, heads = simulate(NETWORK, diameters)
    price = sum(PRICES[diameters[pipe]] * length for pipe, length in lengths.items())
    return price, sum(max(LEAST_PRESSURE - head, 0) for head in heads.values())


if __name__ == "__main__":
    result = minimize(cost, PIPES, evaluations=5000)
    print(result.cost, result.feasible, result.solution)
