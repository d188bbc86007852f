"""A compiled short cut to NumPy's own standard normal draws, for sets of many years.

It takes the same steps as NumPy: the generator PCG64 (O'Neill, 2014) and the ziggurat method
(Marsaglia and Tsang, 2000). Fused into one loop, with no branch on the sign, they run several times
as fast. NumPy may change its method, so `agrees_with_numpy` must be asked first.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.np.random import _constants as ziggurat
from numpy.typing import NDArray

from h2decomp.common.arrays import Floats
from h2decomp.common.compiled import compiled, compiled_loop

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_INNER, _WIDTH, _DENSITY = ziggurat.ki_double, ziggurat.wi_double, ziggurat.fi_double
_TAIL, _PER_TAIL = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r
_WORD = 2**64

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


def agrees_with_numpy() -> bool:
    """So many draws take every branch of the method."""
    random, ours = np.random.default_rng(0), np.empty(50_000)
    if not isinstance(random.bit_generator, np.random.PCG64):
        return False
    fill_normal(random, ours)
    return np.array_equal(ours, np.random.default_rng(0).standard_normal(len(ours)))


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
