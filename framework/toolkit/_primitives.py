"""Operations for the inner loops of kernels: random numbers, vector comparisons and bit masks.

A `stream` is an array that holds the random generator's state, one 64-bit word.

A comparison takes many 16-bit numbers in one instruction, which LLVM makes portable. It gives a
64-bit mask with a bit for each number. Kernels then visit only the bits that are set.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from framework.toolkit._arrays import Indices
from framework.toolkit._compiling import inline, inline_kernel, intrinsic_or

WORD = 64
"""The numbers that one comparison takes, at most."""
_NARROW = 16


@inline
def random_bits(stream: Indices) -> Any:
    """64 random bits, by SplitMix64 (Steele, Lea and Flood 2014)."""
    z = stream[0] + np.uint64(0x9E3779B97F4A7C15)
    stream[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline_kernel
def uniform(stream: Indices) -> float:
    """Draw a random number in [0, 1), with 53 bits, inside a kernel or from Python.

    Parameters
    ----------
    stream : ndarray
        The generator's state, which is advanced. To replay from the run's seed, make it with
        ``self.search.rng.integers(2**63, size=1, dtype=np.uint64)``.

    Returns
    -------
    float
    """
    return float(np.int64(random_bits(stream) >> np.uint64(11))) * 2.0**-53


def _comparison(operator: str, count: int) -> Any:
    """Make ``compare(array, start, value)``: the mask for `count` numbers from a flat position."""

    def compare(context: Any, array: Any, start: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector, index = ir.VectorType(ir.IntType(16), count), ir.IntType(32)
            data = context.make_array(array)(context, builder, arguments[0]).data
            address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
            one = builder.insert_element(vector(ir.Undefined), arguments[2], index(0))
            copies = builder.shuffle_vector(one, one, ir.VectorType(index, count)([0] * count))
            flags = builder.icmp_signed(operator, builder.load(address, align=2), copies)
            return builder.zext(builder.bitcast(flags, ir.IntType(count)), ir.IntType(64))

        if array.dtype.bitwidth != 16 or array.layout != "C":
            return None
        return numba.uint64(array, numba.int64, array.dtype), generate

    def plain(array: Indices, start: int, value: int) -> Any:
        numbers = array.ravel()[start : start + count]
        flags = numbers != value if operator == "!=" else numbers >= value
        return np.uint64(sum(1 << k for k in np.flatnonzero(flags).tolist()))

    return intrinsic_or(plain)(compare)


_unequal, _reaching = _comparison("!=", WORD), _comparison(">=", WORD)
_few_reaching = _comparison(">=", _NARROW)


@intrinsic_or(lambda bits: (int(bits) & -int(bits)).bit_length() - 1)
def _trailing_zeros(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return numba.int64(numba.uint64), generate


@intrinsic_or(lambda bits: int(bits).bit_count())
def count_bits(context: Any, bits: Any) -> Any:
    """Count the bits that are set in a mask: ``count_bits(bits)``, in kernels only."""
    return numba.int64(numba.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic_or(lambda array, position: None)
def prefetch(context: Any, array: Any, position: Any) -> Any:
    """Start to load an entry into the cache: ``prefetch(array, position)``, in kernels only.

    The position is flat, and one outside the array does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, word = context.make_array(array)(context, builder, arguments[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, soon, as data

    return numba.void(array, numba.int64), generate


def _store_in_python(numbers: Indices, start: int, bits: Any) -> None:
    numbers[start : start + 4] = np.array([bits], np.uint64).view(numbers.dtype)


@intrinsic_or(_store_in_python)
def store_four(context: Any, numbers: Any, start: Any, bits: Any) -> Any:
    """Write 64 bits over four 16-bit numbers. A `view` would do, but is slow to compile."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(numbers)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(64).as_pointer())
        builder.store(arguments[2], address, align=2)

    return numba.void(numbers, numba.int64, numba.uint64), generate


@inline
def lowest_bit(bits: Any) -> tuple[Any, Any]:
    """Take the lowest bit that is set from a mask. This is for kernels only.

    Parameters
    ----------
    bits : uint64
        A mask that is not 0.

    Returns
    -------
    position : int
        That of the lowest bit.
    rest : uint64
        The mask without it.
    """
    return _trailing_zeros(bits), bits & (bits - np.uint64(1))


@inline
def first_reaching(numbers: Indices, start: int, count: int, value: Any) -> int:
    """The offset of the first of `count` numbers that is `value` or more.

    There must be one, and `WORD` more numbers must follow the last.
    """
    if count <= _NARROW:
        return int(_trailing_zeros(_few_reaching(numbers, start, value)))
    offset, bits = 0, _reaching(numbers, start, value)
    while not bits:
        offset += WORD
        bits = _reaching(numbers, start + offset, value)
    return int(offset + _trailing_zeros(bits))


@inline
def unlike(table: Indices, row: int, start: int, value: Any) -> Any:
    """Mark the numbers of ``table[row, start : start + WORD]`` that differ. For kernels only.

    Parameters
    ----------
    table : ndarray of int16
        Two-dimensional and C-contiguous.
    row, start : int
        Where the comparison begins.
    value : int16
        What the numbers are compared with.

    Returns
    -------
    uint64
        A mask in which bit k is set if ``table[row, start + k] != value``.
    """
    length, position = table.shape[1], row * table.shape[1] + start
    if start + WORD <= length:
        return _unequal(table, position, value)
    count = length - start
    if position + count >= WORD:  # the last word of a row reads backwards, to stay in the table
        return _unequal(table, position + count - WORD, value) >> np.uint64(WORD - count)
    bits = np.uint64(0)
    for k in range(count - 1, -1, -1):
        bits = bits + bits + np.uint64(table[row, start + k] != value)
    return bits
