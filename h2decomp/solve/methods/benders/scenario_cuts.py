"""A few cuts for each scenario, which bound its cost at designs where it was not priced."""

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.problem import Cuts

# More save no passes on the French plant, and each takes 2 MB for 10,000 scenarios.
CUTS_KEPT = 4


class ScenarioCuts:
    """The master problem keeps the sums that it takes of these cuts, so old ones may be dropped."""

    def __init__(self, scenario_count: int, typical: Floats) -> None:
        self._constants = np.full((scenario_count, CUTS_KEPT), -np.inf)
        self._slopes = np.zeros((scenario_count, CUTS_KEPT, len(typical)))
        self._typical, self._priced_at = typical, np.zeros((scenario_count, len(typical)))

    @property
    def covers_all(self) -> bool:
        return bool(np.isfinite(self._constants).any(axis=1).all())

    def add(self, scenarios: Ints, design: Floats, cuts: Cuts) -> None:
        """Replace each scenario's lowest cut at this design. Feasibility cuts are left out."""
        runs = np.isfinite(cuts.costs)
        rows = scenarios[runs]
        lowest = (self._constants[rows] + self._slopes[rows] @ design).argmin(axis=1)
        self._constants[rows, lowest] = cuts.constants[runs]
        self._slopes[rows, lowest] = cuts.slopes[runs]
        self._priced_at[rows] = design

    def steps_since_priced(self, design: Floats) -> Floats:
        """How far a design is from the one at which each scenario was last priced."""
        return np.abs(self._priced_at - design) @ (1 / self._typical)

    def highest_at(self, design: Floats) -> Cuts:
        """Each scenario's highest cut at a design, with the cut's value in place of the cost."""
        products = self._slopes.reshape(-1, len(design)) @ design
        values = self._constants + products.reshape(self._constants.shape)
        at = np.arange(len(values)), values.argmax(axis=1)
        return Cuts(values[at], self._constants[at], self._slopes[at])
