"""What every cut passes through before a method relies on it, whichever recourse made it.

A recourse allows for the cancellation in its own sums, which only it can see. The cuts that are
cleaned here hold within the first stage's bounds, so they must not be kept for another problem.
"""

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.lp.duality import Affine, rounding, signs_within
from h2decomp.solve.problem import FirstStage

# As a share of a feasibility cut's largest change over a typical step.
_NOISE = 1e-9
# A cut must still exclude the design that it was made at, or the search would return there.
_SHARE_OF_VIOLATION = 1e-3


def cleaned(
    first: FirstStage,
    design: Floats,
    cuts: Affine,
    is_feasibility: Flags,
    terms: Affine | None = None,
    count: int = 1,
) -> Affine:
    """Cuts that are no stronger, and that rounding cannot make wrong.

    If they are sums, `terms` and `count` describe those.
    """
    terms, share = terms or Affine(np.abs(cuts.constant), np.abs(cuts.slope)), rounding(count)
    errors = Affine(share * terms.constant, share * terms.slope)
    constants, slopes = cuts.lowered(errors, signs_within(first.lower, first.upper), design)
    if is_feasibility.any():
        feasibility = Affine(constants[is_feasibility], slopes[is_feasibility])
        constants[is_feasibility], slopes[is_feasibility] = _without_noise(
            first, design, feasibility
        )
    return Affine(constants, slopes)


def lengths_of(first: FirstStage, slopes: Floats) -> Floats:
    """The most that each cut changes over a typical step in one decision."""
    lengths: Floats = np.abs(slopes * first.typical).max(axis=-1)
    return lengths


def _without_noise(first: FirstStage, design: Floats, cuts: Affine) -> Affine:
    """Put each negligible term at its least value.

    Where a size is forced to zero, nothing else is left of the cut, and the master problem would
    take that noise for a constraint on the other decisions.
    """
    constants, slopes = cuts
    violations = constants + slopes @ design
    noise = np.minimum(
        _NOISE * lengths_of(first, slopes), _SHARE_OF_VIOLATION * violations / len(design)
    )
    limits = np.where(slopes > 0, first.lower, first.upper)
    is_finite = np.isfinite(limits)
    limits = np.where(is_finite, limits, 0.0)
    moves = np.maximum(np.abs(design - limits), first.typical)
    is_noise = is_finite & (np.abs(slopes) * moves <= noise[:, None])
    constants = np.where(constants <= noise, np.minimum(constants, 0.0), constants)
    return Affine(constants + (slopes * limits * is_noise).sum(axis=1), slopes * ~is_noise)
