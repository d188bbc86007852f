"""A user's constraints in rolling-horizon operation, where a window may be unable to keep them."""

from typing import Any

from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Design

BREACH = "component_breach"
"""The hourly slack variable, which all of the user's constraints share."""


def soften(
    constraints: list[Any], block: Any, builder: ModelBuilder, built: Design, window_hours: int
) -> None:
    """Replace each constraint by one with a slack variable.

    A constraint falls due in its last hour. A long one that holds while nothing runs, such as a
    yearly cap, must also hold for the hours so far.
    """
    from pyomo.repn.standard_repn import generate_standard_repn

    slack = builder.variables.get(BREACH) or builder.variable(block, BREACH)
    hourly = (one for one in builder.variables.values() if len(one) == len(builder.hours))
    hour_of = {id(variable): hour for one in hourly for hour, variable in enumerate(one)}
    sizes = {id(builder.design[key]): size for key, size in built.items()}
    at_end, so_far = [], []
    for constraint in constraints:
        constraint.deactivate()
        form = generate_standard_repn(body := constraint.body, quadratic=False)
        terms = list(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
        hours = [hour_of[one] for one, _ in terms if one in hour_of] or [0]
        first, last = min(hours), max(hours)
        is_long = last - first >= window_hours and not constraint.equality
        is_known = all(one in hour_of or one in sizes for one, _ in terms)
        at_rest = form.constant + sum(weight * sizes.get(one, 0.0) for one, weight in terms)
        for sign, limit in ((1, constraint.ub), (-1, constraint.lb)):
            if limit is None:
                continue
            if is_long and is_known and sign * at_rest <= sign * limit:
                so_far.append(sign * body <= sign * limit + builder.total(slack[first : last + 1]))
            else:
                at_end.append(sign * body <= sign * limit + slack[last])
    builder.constrain(block, "softened", at_end)
    builder.constrain_sums(block, "softened_sums", so_far)
