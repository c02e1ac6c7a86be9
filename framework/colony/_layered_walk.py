"""The walks through layers. Both fill `paths`, which has a row a layer and a column an ant.

`walk_step_by_step` serves every transition rule. `walk_by_deviations` is much faster, and serves
the random proportional rule without a local update, under which ants are independent. It samples
the same distribution, and saves work in two ways.

Deviations from the mode. Once a trail has formed, nearly all ants stand at one decision point and
take its modal option, the one of greatest weight. So all ants are given that option at once, and
random numbers are spent only on those that deviate. An ant that has deviated stands at another
point, where it draws for itself.

Quantised CDFs. For such a draw, a point's cumulative distribution is rounded down to 15 bits and
cached, so that one vector instruction compares 15 random bits with many options. Only when the
bits equal an entry is the answer in doubt. Then 53 more bits decide against the exact weights,
which is why even tiny probabilities are kept.

Indices are cast to `np.uint64` because Numba tests each signed index for being negative.
"""

import math
from typing import Any

import numpy as np

from framework.pheromone._transition import (
    UNDERFLOW,
    Packed,
    choose,
    from_fields,
    local_update,
    weigh,
)
from framework.toolkit._arrays import Flags, Floats, Indices
from framework.toolkit._compiling import helper, inline, kernel
from framework.toolkit._primitives import (
    WORD,
    count_bits,
    first_reaching,
    lowest_bit,
    prefetch,
    random_bits,
    store_four,
    uniform,
    unlike,
)

_QUANTA = 2**15
_MOST_DEVIATION = 0.25  # above this probability of deviating, a draw for each ant is cheaper
_CROWD = 8  # ants for each point
_BLOCK = 1024  # ants at a time, so that the probability that none deviates cannot underflow
_SHARED_ROW = -1  # the cache version of a CDF that is valid as long as its trail row is flat


def deviation_memory(points: int, options: int) -> tuple[Indices, Indices]:
    """What `walk_by_deviations` keeps from call to call: the quantised CDFs, and `memo`.

    `memo[0]` has the cache version of each point's CDF, followed by the current version.
    `memo[1]` has each point's last modal option.
    """
    cdf = np.zeros(points * options + WORD, np.int16)  # a comparison may read beyond the last row
    return cdf, np.zeros((2, points + 1), np.int64)


@kernel
def walk_step_by_step(packed: Packed, width: int, linked: Flags, paths: Indices) -> None:
    """Let each ant choose in turn, wherever its path has -1.

    A layer has `width` decision points.
    """
    for layer in range(paths.shape[0]):
        for ant in range(paths.shape[1]):
            if paths[layer, ant] != -1:
                continue
            point = layer * width + (_wide(paths[layer - 1, ant]) if linked[layer] else 0)
            option = choose(packed, point, packed.options, len(packed.options), packed.q0)
            local_update(packed, point, option)
            paths[layer, ant] = option


@kernel
def walk_by_deviations(
    rows: Any, rest: Any, memory: Any, width: int, linked: Flags, paths: Indices
) -> None:
    """Give all ants the modal option, and draw only the deviations.

    `rows` and `rest` are what `from_fields` takes, and `memory` is from `deviation_memory`.
    """
    packed, (cdf, memo) = from_fields(rows, rest), memory
    ants, stream, cumulative = paths.shape[1], packed.stream, packed.scratch[0]
    versions, modes, size = memo[0], memo[1], len(cumulative)
    version = versions[-1] = versions[-1] + 1  # the trail has changed since the last call
    mode = 0
    for layer in range(len(paths)):
        # An ant stands at the point `first + before[ant] * link`.
        before, taken, first = paths[layer - 1], paths[layer], layer * width
        link = int(linked[layer])
        modal_row, elsewhere = mode * link, 0
        if link:
            for start in range(0, ants, WORD):
                elsewhere += count_bits(unlike(paths, layer - 1, start, np.int16(modal_row)))
        accumulate(packed, first + modal_row)
        mode = modes[first + modal_row] = _modal_option(cumulative, modes[first + modal_row])
        below, through = _interval(cumulative, mode)

        if through - below < (1 - _MOST_DEVIATION) * cumulative[-1] or 2 * elsewhere > ants:
            # The ants are dispersed, so each draws for itself. The CDFs that they need are found
            # by going through the ants, unless the layer has so few points that all will be needed.
            crowded = elsewhere >= _CROWD * width
            for k in range(width if crowded else ants if elsewhere else 1):
                row = k if crowded else _wide(before[k]) * link
                _refresh_cdf(packed, first + row, cdf, versions, version)
            if _draw_all(cdf, size, first, link, before, taken, stream):
                for ant in range(ants):
                    if taken[ant] < 0:
                        point = first + _wide(before[ant]) * link
                        taken[ant] = _break_tie(packed, point, _wide(taken[ant]))
            continue

        for ant in range(ants):
            taken[ant] = mode
        _deviate(cumulative, below, through, taken, stream)
        if not elsewhere:
            continue
        # The ants that stand at other points overwrite what they were just given.
        for start in range(0, ants, WORD):
            deviating = unlike(paths, layer - 1, start, np.int16(modal_row))
            while deviating:
                offset, deviating = lowest_bit(deviating)
                other = np.uint64(start + offset)
                point = first + _wide(before[other])
                _refresh_cdf(packed, point, cdf, versions, version)
                bits = np.int16(random_bits(stream) >> np.uint64(49))
                option = _wide(_draw(cdf, point, size, bits))
                taken[other] = option if option >= 0 else _break_tie(packed, point, option)
                # Both ends of the CDF that this ant will need in the next layer.
                prefetch(cdf, (first + width + option) * size)
                prefetch(cdf, (first + width + option + 1) * size - 1)


@inline
def _wide(option: Any) -> int:
    """With compiling turned off, arithmetic on a 16-bit option would wrap."""
    return int(np.int64(option))


@inline
def _deviate(
    cumulative: Floats, below: float, through: float, taken: Indices, stream: Indices
) -> None:
    """Move each ant off the modal option, whose interval is given, with the right probability.

    This is Poisson thinning. Each of n ants must deviate with probability p. Draw
    K ~ Poisson(-n log(1 - p)) and mark K ants, with replacement. An ant is then unmarked with
    probability 1 - p, independently of the others. A marked ant draws among the other options.
    """
    rest = below + (cumulative[-1] - through)
    for start in range(0, len(taken), _BLOCK):
        ants = min(len(taken) - start, _BLOCK)
        # Knuth's method: K is how often a product of uniform numbers stays above (1 - p) ** n.
        none_deviates, product = _power(1.0 - rest / cumulative[-1], ants), 1.0 - uniform(stream)
        while product > none_deviates:
            target = uniform(stream) * rest
            target += (target >= below) * (through - below)  # skip the modal option's interval
            taken[np.uint64(start + int(uniform(stream) * ants))] = invert(cumulative, target)
            product *= 1.0 - uniform(stream)


@inline
def _power(base: float, exponent: int) -> float:
    """By squaring. Numba's `**` gives the same, but selects where this predictably branches."""
    power = 1.0
    while exponent:
        while not exponent & 1:
            base, exponent = base * base, exponent >> 1
        power, exponent = power * base, exponent - 1
    return power


@inline
def accumulate(packed: Packed, point: int) -> None:
    """Put a point's cumulative weights in `scratch[0]`."""
    row, cumulative, total, least = np.uint64(point), packed.scratch[0], 0.0, 0.0
    trail = packed.rows.pool[np.uint64(packed.rows.slot[row])]
    heuristic_weight = packed.heuristic_weight[row]
    if packed.alpha == 1.0:
        for option in range(len(cumulative)):
            tau = trail[option]
            cumulative[option] = total = total + tau * heuristic_weight[option]
            least = least if least < tau else tau
    if not (UNDERFLOW < total < math.inf and least >= 0.0):
        _accumulate_in_general(packed, point)


@helper
def _accumulate_in_general(packed: Packed, point: int) -> None:
    """`accumulate` for any alpha, for extreme weights, and for a trail that must be refused."""
    cumulative = packed.scratch[0]
    weigh(packed, point, packed.options, len(cumulative))
    for option in range(1, len(cumulative)):
        cumulative[option] += cumulative[option - 1]


@inline
def invert(cumulative: Floats, target: float) -> int:
    """The option in whose interval `target` lies. Counting has no branch to mispredict."""
    target, position = min(target, cumulative[-1] * (1 - 2.0**-53)), 0
    for option in range(len(cumulative)):
        position += cumulative[option] <= target
    return position


@inline
def _interval(cumulative: Floats, option: int) -> tuple[float, float]:
    """The cumulative weight below an option, and through it."""
    return cumulative[np.uint64(option - 1)] if option else 0.0, cumulative[np.uint64(option)]


@inline
def _modal_option(cumulative: Floats, guess: int) -> int:
    """The option of greatest weight. A guess with over half the weight saves the search."""
    below, through = _interval(cumulative, guess)
    if 2 * (through - below) > cumulative[-1]:
        return guess
    mode, greatest = 0, cumulative[0]
    for option in range(1, len(cumulative)):
        weight = cumulative[option] - cumulative[option - 1]
        mode, greatest = (option, weight) if weight > greatest else (mode, greatest)
    return mode


@inline
def _refresh_cdf(packed: Packed, point: int, cdf: Indices, versions: Indices, version: int) -> None:
    """Compute a point's quantised CDF, unless the cached one is still valid."""
    needed = version if packed.rows.slot[np.uint64(point)] else _SHARED_ROW
    if versions[np.uint64(point)] != needed:
        versions[np.uint64(point)] = needed
        accumulate(packed, point)
        cumulative = packed.scratch[0]
        scale, start = _QUANTA / cumulative[-1], point * len(cumulative)
        for option in range(len(cumulative)):
            quantised = min(cumulative[option] * scale, _QUANTA - 1.0)
            cdf[np.uint64(start + option)] = np.int32(quantised)


@inline
def _draw(cdf: Indices, point: int, size: int, bits: Any) -> Any:
    """The option for 15 random bits. If they tie with the CDF, it is `~bits`, which is negative."""
    option = first_reaching(cdf, point * size, size, np.int16(bits))
    return ~bits if cdf[np.uint64(point * size + option)] == bits else option


@helper
def _break_tie(packed: Packed, point: int, drawn: Any) -> int:
    """Finish a draw that tied: extend its 15 bits by 53 more, and use the exact weights."""
    accumulate(packed, point)
    cumulative = packed.scratch[0]
    return invert(cumulative, (~drawn + uniform(packed.stream)) / _QUANTA * cumulative[-1])


@helper
def _draw_all(
    cdf: Indices, size: int, first: int, link: int, before: Indices, taken: Indices, stream: Indices
) -> bool:
    """Fill `taken` as `_draw` would for each ant, and return whether any draw tied."""
    _fill_random(taken, stream)
    signs = np.int16(0)  # all draws combined by "or", which is negative if any of them is
    if size == 3 and link:
        # Three points of three options, as on a refined grid. The six thresholds fit in
        # registers, so this loop vectorises over the ants.
        low0, high0, _, low1, high1, _, low2, high2 = cdf[first * 3 : first * 3 + 8]
        for ant in range(len(taken)):
            row, bits = before[ant], taken[ant]
            low = low0 if row == 0 else low1 if row == 1 else low2
            high = high0 if row == 0 else high1 if row == 1 else high2
            option = np.int16(np.int16(low < bits) + np.int16(high < bits))
            taken[ant] = drawn = np.int16(~bits) if (low == bits) | (high == bits) else option
            signs = np.int16(signs | drawn)
        return bool(signs < 0)
    for ant in range(len(taken)):
        point = first + _wide(before[ant]) if link else first  # which keeps one CDF in registers
        taken[ant] = drawn = np.int16(_draw(cdf, point, size, taken[ant]))
        signs = np.int16(signs | drawn)
    return bool(signs < 0)


@inline
def _fill_random(numbers: Indices, stream: Indices) -> None:
    """Put 15 random bits in each 16-bit number, four at a time."""
    whole = len(numbers) // 4 * 4
    for k in range(0, whole, 4):
        store_four(numbers, k, random_bits(stream) & np.uint64(0x7FFF_7FFF_7FFF_7FFF))
    for k in range(whole, len(numbers)):
        numbers[k] = random_bits(stream) & np.uint64(0x7FFF)
