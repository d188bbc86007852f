"""Best-first branch and bound on a master problem with a few binary decisions.

Cuts only raise the master's values, so a node's bound stays valid, and one tree serves the whole
run. HiGHS would start its search afresh after every cut.
"""

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.problem import FirstStage

# With more, HiGHS's own cuts and branching rules are worth its fresh starts.
_MOST_BINARIES = 24
_WHOLE = 1e-9


def takes_tree(first: FirstStage) -> bool:
    return bool(0 < first.is_binary.sum() == first.is_integer.sum() <= _MOST_BINARIES)


class Tree:
    def __init__(self, is_binary: Flags, lower: Floats, upper: Floats) -> None:
        self._is_binary, self._numbers = is_binary, itertools.count()
        whole = np.where(is_binary, [np.ceil(lower), np.floor(upper)], [lower, upper])
        self._open = [(-np.inf, next(self._numbers), whole[0], whole[1])]

    def minimum(
        self, relaxed: Callable[[Floats, Floats], tuple[Floats, float] | None]
    ) -> tuple[Floats, float] | None:
        """The best whole design and its value. There is none if the master is unbounded.

        `relaxed` gives the LP's design and value within bounds. The value is infinite if they are
        infeasible, and the answer is `None` if they are unbounded.
        """
        while self._open:
            _, _, lower, upper = self._open[0]
            if (found := relaxed(lower, upper)) is None:
                return None
            heapq.heappop(self._open)
            design, value = found
            if value == np.inf:
                continue
            is_best = not self._open or value <= self._open[0][0]
            fractions = np.abs(design - design.round()) * (self._is_binary & (lower < upper))
            if is_best and fractions.max() > _WHOLE:
                is_chosen = np.arange(len(design)) == fractions.argmax()
                self._add(value, lower, np.where(is_chosen, 0.0, upper))
                self._add(value, np.where(is_chosen, 1.0, lower), upper)
                continue
            self._add(value, lower, upper)
            if is_best:
                return found
        return np.zeros(len(self._is_binary)), np.inf

    def _add(self, bound: float, lower: Floats, upper: Floats) -> None:
        heapq.heappush(self._open, (bound, -next(self._numbers), lower, upper))
