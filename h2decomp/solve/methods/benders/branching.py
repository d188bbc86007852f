"""Best-first branch and bound on a master problem with a few integer decisions.

Cuts only raise the master's values, so a node's bound stays valid, and one tree serves the whole
run. HiGHS would start its search afresh after every cut, and its bound could not be checked.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.problem import FirstStage

# With more whole designs than so many binary decisions have, HiGHS's own cuts and branching rules
# are worth its fresh starts.
_MOST_BINARIES = 24
_WHOLE = 1e-9


@dataclass(frozen=True)
class Minimum:
    design: Floats
    value: float
    """What the cuts predict at the design. It only steers, and is infinite if none is allowed."""
    bound: float
    """No design in the region searched has a lower objective."""


def takes_tree(first: FirstStage) -> bool:
    choices = (np.floor(first.upper) - np.ceil(first.lower) + 1)[first.is_integer]
    return bool(len(choices) and np.log2(choices.clip(2)).sum() <= _MOST_BINARIES)


class Tree:
    def __init__(self, is_integer: Flags, lower: Floats, upper: Floats) -> None:
        self._is_integer, self._numbers = is_integer, itertools.count()
        whole = np.where(is_integer, [np.ceil(lower), np.floor(upper)], [lower, upper])
        self._open = [(-np.inf, next(self._numbers), whole[0], whole[1])]
        self._unproven = np.inf

    @property
    def bound(self) -> float:
        """The least bound of any node, which holds at every moment of the search."""
        return min(self._open[0][0] if self._open else np.inf, self._unproven)

    def minimum(self, relaxed: Callable[[Floats, Floats], Minimum | None]) -> Minimum | None:
        """The best whole design. There is none if the master is unbounded.

        `relaxed` gives the LP's minimum within bounds, or `None` if it is unbounded.
        """
        while self._open:
            stopping.check()
            earlier, _, lower, upper = self._open[0]
            if (found := relaxed(lower, upper)) is None:
                return None
            heapq.heappop(self._open)
            design, bound = found.design, max(found.bound, earlier)
            if found.value == np.inf:
                self._unproven = min(self._unproven, bound)
                continue
            is_best = not self._open or bound <= self._open[0][0]
            fractions = np.abs(design - design.round()) * (self._is_integer & (lower < upper))
            if is_best and fractions.max() > _WHOLE:
                is_chosen = np.arange(len(design)) == fractions.argmax()
                self._add(bound, lower, np.where(is_chosen, np.floor(design), upper))
                self._add(bound, np.where(is_chosen, np.ceil(design), lower), upper)
                continue
            self._add(bound, lower, upper)
            if is_best:
                return replace(found, bound=self.bound)
        return Minimum(np.zeros(len(self._is_integer)), np.inf, self.bound)

    def _add(self, bound: float, lower: Floats, upper: Floats) -> None:
        heapq.heappush(self._open, (bound, -next(self._numbers), lower, upper))
