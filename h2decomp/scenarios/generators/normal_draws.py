"""A compiled fast path to NumPy's own standard normal draws, for sets of many years.

It takes the same steps as NumPy: the seed sequence and the generator PCG64 (O'Neill, 2014), and the
ziggurat method (Marsaglia and Tsang, 2000). Fused into one loop, with no branch on the sign, they
run several times as fast. NumPy may change its method, so `agrees_with_numpy` must be asked first.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.np.random import _constants as ziggurat
from numpy.typing import NDArray

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.compiled import compiled, compiled_and_cached, compiled_loop

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_INNER, _WIDTH, _DENSITY = ziggurat.ki_double, ziggurat.wi_double, ziggurat.fi_double
_TAIL, _PER_TAIL = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r
_WORD, _HALF_WORD = 2**64, 2**32
# Of the seed sequence. Each hash has a first factor, and one that this is multiplied by each time.
_POOL_WORDS = 4
_INTO_POOL, _OUT_OF_POOL = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_KEPT, _MIXED_IN = 0xCA01F9DD, 0x4973F715

Words = tuple[np.uint64, np.uint64]
"""The high and the low half of a number of 128 bits."""


def fill_normal(random: np.random.Generator, out: Floats) -> None:
    """Does what `random.standard_normal(out=out)` does, for a contiguous array."""
    state: Any = random.bit_generator.state
    own = state["state"]
    words = np.array([*divmod(own["state"], _WORD), *divmod(own["inc"], _WORD)], dtype=np.uint64)
    _fill(words, out.reshape(-1))
    own["state"] = int(words[0]) * _WORD + int(words[1])
    random.bit_generator.state = state


def fill_each(key: Sequence[int], lasts: Ints, out: Floats) -> None:
    """Fill each row with the draws of `default_rng([*key, last])`. Each last is below 2^32."""
    halves = [
        number >> shift & (_HALF_WORD - 1)
        for number in key
        for shift in range(0, max(number.bit_length(), 1), 32)
    ]
    _fill_each(np.array([*halves, 0]), lasts, out)


def agrees_with_numpy() -> bool:
    """So many draws take every branch of the method."""
    random, ours = np.random.default_rng(0), np.empty((2, 25_000))
    if not isinstance(random.bit_generator, np.random.PCG64):
        return False
    fill_normal(random, ours[0])
    fill_each([7 * _WORD, 0], np.array([3]), ours[1:])
    theirs = [np.random.default_rng(key).standard_normal(25_000) for key in (0, [7 * _WORD, 0, 3])]
    return np.array_equal(ours, theirs)


@extending.intrinsic  # type: ignore[untyped-decorator]
def _advanced(_: Any, state: Any, increment: Any) -> Any:
    """One step of the congruence. Numba has no integer of 128 bits, but LLVM does."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)

        def joined(words: Any) -> Any:
            high, low = (builder.zext(builder.extract_value(words, at), wide) for at in (0, 1))
            return builder.or_(builder.shl(high, wide(64)), low)

        old, step = map(joined, arguments)
        new = builder.add(builder.mul(old, wide(_MULTIPLIER)), step)
        halves = [builder.trunc(builder.lshr(new, wide(64)), word), builder.trunc(new, word)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(types.uint64, 2)(state, increment), emit


@compiled(inline="always")
def _next_bits(state: Words, increment: Words) -> tuple[Words, np.uint64]:
    state = _advanced(state, increment)
    mixed, turn = state[0] ^ state[1], state[0] >> np.uint64(58)
    return state, (mixed >> turn) | (mixed << ((np.uint64(64) - turn) & np.uint64(63)))


@compiled(inline="always")
def _next_share(state: Words, increment: Words) -> tuple[Words, float]:
    state, bits = _next_bits(state, increment)
    return state, float(bits >> np.uint64(11)) * 2.0**-53


@compiled_loop
def _fill(words: NDArray[np.uint64], out: Floats) -> None:
    state, increment, done = (words[0], words[1]), (words[2], words[3]), 0
    while done < len(out):
        state, bits = _next_bits(state, increment)
        layer, size = bits & np.uint64(255), (bits >> np.uint64(9)) & np.uint64(2**52 - 1)
        value = float(np.int64(size)) * _WIDTH[layer]
        sign_bit, is_kept = bits >> np.uint64(8), size < _INNER[layer]
        if not is_kept and layer:
            state, share = _next_share(state, increment)
            low, high = _DENSITY[layer], _DENSITY[layer - np.uint64(1)]
            is_kept = (high - low) * share + low < math.exp(-0.5 * value * value)
        elif not is_kept:
            while not is_kept:
                state, first = _next_share(state, increment)
                state, second = _next_share(state, increment)
                beyond = -_PER_TAIL * math.log1p(-first)
                is_kept = -2 * math.log1p(-second) > beyond * beyond
            value, sign_bit = _TAIL + beyond, size >> np.uint64(8)
        out[done] = value * float(1 - 2 * np.int64(sign_bit & np.uint64(1)))
        done += is_kept
    words[0], words[1] = state


@compiled(inline="always")
def _folded(value: int) -> int:
    low = value & (_HALF_WORD - 1)
    return low ^ (low >> 16)


@compiled(inline="always")
def _hashed(value: int, factor: int, step: int) -> tuple[int, int]:
    following = factor * step & (_HALF_WORD - 1)
    return _folded((value ^ factor) * following), following


@compiled_and_cached
def _fill_each(key: Ints, lasts: Ints, out: Floats) -> None:
    pool, words = np.empty(_POOL_WORDS, np.int64), np.empty(4, np.uint64)
    for row in range(len(lasts)):
        key[-1], factor = lasts[row], _INTO_POOL[0]
        for at in range(_POOL_WORDS):
            pool[at], factor = _hashed(key[at] if at < len(key) else 0, factor, _INTO_POOL[1])
        for source in range(max(len(key), _POOL_WORDS)):
            for at in range(_POOL_WORDS):
                if at != source:
                    given = pool[source] if source < _POOL_WORDS else key[source]
                    value, factor = _hashed(given, factor, _INTO_POOL[1])
                    pool[at] = _folded(_KEPT * pool[at] - _MIXED_IN * value)
        factor = _OUT_OF_POOL[0]
        for at in range(4):
            low, factor = _hashed(pool[2 * at % _POOL_WORDS], factor, _OUT_OF_POOL[1])
            high, factor = _hashed(pool[(2 * at + 1) % _POOL_WORDS], factor, _OUT_OF_POOL[1])
            words[at] = np.uint64(high << 32 | low)
        # The increment must be odd. The state starts as the seed plus it, and takes one step.
        one = np.uint64(1)
        words[2], words[3] = words[2] << one | words[3] >> np.uint64(63), words[3] << one | one
        low_sum = words[1] + words[3]
        start = words[0] + words[2] + np.uint64(low_sum < words[3]), low_sum
        words[0], words[1] = _advanced(start, (words[2], words[3]))
        _fill(words, out[row])
