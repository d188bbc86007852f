"""Checking a certificate against the price of its design, worked out a second time."""

from dataclasses import replace

from h2decomp.solve.progress import Solution, Status, gap_base

# Two prices of one design may differ by this share of their terms through the solvers' tolerances.
_ROUNDING = 2e-6


def disagreement(
    claimed: float, bound: float | None, price: float, allowed: float, cost_scale: float
) -> str | None:
    """Why the price refutes a method's result, if it does. It may exceed `claimed` by `allowed`."""
    rounding = _ROUNDING * max(abs(price), cost_scale)
    if bound is not None and bound > price + rounding:
        cause, excess = "better than the solver's bound allows", bound - price
    elif price > claimed + allowed + rounding:
        cause, excess = "worse than the solver's certificate allows", price - claimed - allowed
    else:
        return None
    return (
        f"The plan is not certified: priced again in every scenario, its objective is {cause}, "
        f"by {excess:.3g}. The objective shown is that price, and the bound is withheld. Narrow "
        "the widest bounds, lower the largest penalty, or try another --method."
    )


def verified(solution: Solution, price: float, target_gap: float) -> Solution:
    """The solution as it is if the price confirms it, and otherwise without any bound."""
    last, scale = solution.log[-1], solution.cost_scale
    claimed = last.bound if solution.status is Status.OPTIMAL else last.objective
    assert claimed is not None
    doubt = disagreement(claimed, last.bound, price, target_gap * gap_base(price, scale), scale)
    if doubt is None:
        return solution
    log = [replace(step, bound=None, gap=None) for step in solution.log]
    log[-1] = replace(log[-1], objective=price)
    return replace(solution, status=Status.UNCERTIFIED, log=log, doubt=doubt)
