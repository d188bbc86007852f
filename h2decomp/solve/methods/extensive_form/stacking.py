"""The extensive form, stacked from the scenarios' matrices without Pyomo's overhead."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

import numpy as np
from scipy import sparse

from h2decomp.common import stopping
from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import FirstStage, TwoStageProblem
from h2decomp.solve.risk import RiskMeasure


def programs_of(problem: TwoStageProblem) -> list[LinearProgram]:
    assert problem.program_of is not None
    return list(map(problem.program_of, stopping.checking(problem.held)))


def risk_neutral_parts(
    parts: Sequence[LinearProgram], first: FirstStage, chances: Floats, risk: RiskMeasure
) -> tuple[list[LinearProgram], int]:
    """Scenario programs whose mean is the objective, and the size of their common first stage.

    With CVaR, each phase's value at risk joins the design, and each scenario gains its excess over
    that as a last column (Rockafellar and Uryasev, 2000). The design gets its expected cost in all.
    """
    size, beta = len(first.names), risk.tail_weight
    offset = (1 - beta) * float(chances @ [part.offset for part in parts])
    beyond = chances @ [part.cost[:size] for part in parts] - first.cost
    design_cost = first.cost + (1 - beta) * beyond
    phases, at_risk_cost = risk.phase_count, beta * risk.phase_weights(chances)

    def changed(number: int, part: LinearProgram) -> LinearProgram:
        common = replace(
            part.with_design_bounds(first.lower, first.upper),
            cost=np.append(design_cost, (1 - beta) * part.cost[size:]),
            offset=offset,
        )
        if not beta:
            return common
        new, height = [*[size] * phases, len(part.cost)], len(part.row_lower)
        running = np.append(part.cost[:size] - first.cost, part.cost[size:])
        at_risk, excess = sparse.csc_array((height, phases)), sparse.csc_array((height, 1))
        wider = sparse.hstack([part.matrix[:, :size], at_risk, part.matrix[:, size:], excess])
        is_own = np.arange(phases) == risk.phase_of(number)
        tail = sparse.csr_array(np.insert(-running, new, [*is_own, 1.0])[None])
        return LinearProgram(
            cost=np.insert(common.cost, new, [*at_risk_cost, beta / (1 - risk.alpha)]),
            offset=offset,
            lower=np.insert(common.lower, new, [*[-np.inf] * phases, 0.0]),
            upper=np.insert(common.upper, new, np.inf),
            is_integer=np.insert(part.is_integer, new, False),
            matrix=sparse.vstack([wider, tail], format="csc"),
            row_lower=np.append(part.row_lower, part.offset),
            row_upper=np.append(part.row_upper, np.inf),
        )

    return list(starmap(changed, enumerate(stopping.checking(parts)))), size + phases * bool(beta)


def first_stage_rows(parts: Sequence[LinearProgram], size: int) -> Flags:
    """The rows that hold only the design, and are the same in all scenarios."""
    model = parts[0]
    is_common = np.ones(len(model.row_lower), dtype=bool)
    for part in parts:
        if len(part.row_lower) != len(is_common):
            return np.zeros_like(is_common)
        is_common &= (part.row_lower == model.row_lower) & (part.row_upper == model.row_upper)
        if part is model or part.matrix is not model.matrix:
            is_common[part.matrix[:, size:].nonzero()[0]] = False
            is_common[(part.matrix[:, :size] - model.matrix[:, :size]).nonzero()[0]] = False
    return is_common


def stacked_form(
    scenarios: Sequence[LinearProgram], first: FirstStage, chances: Floats, risk: RiskMeasure
) -> LinearProgram:
    """The design's columns come first, then any value at risk, then each scenario's own."""
    parts, size = risk_neutral_parts(scenarios, first, chances, risk)
    is_common, model = first_stage_rows(parts, size), parts[0]
    rows, columns, values, lower, upper = [], [], [], [], []
    height, width = 0, 0
    for at, part in enumerate(stopping.checking(parts)):
        is_kept = ~is_common if at and is_common.any() else np.ones(len(part.row_lower), bool)
        matrix = part.matrix
        column = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
        counts = is_kept[matrix.indices]
        rows.append((height + np.cumsum(is_kept) - 1)[matrix.indices[counts]])
        columns.append(np.where(column < size, column, column + width)[counts])
        values.append(matrix.data[counts])
        lower.append(part.row_lower[is_kept])
        upper.append(part.row_upper[is_kept])
        height, width = height + len(lower[-1]), width + matrix.shape[1] - size
    places = (np.concatenate(one).astype(np.int32) for one in (rows, columns))
    own_costs = (chance * part.cost[size:] for chance, part in zip(chances, parts, strict=True))
    return LinearProgram(
        cost=np.concatenate([model.cost[:size], *own_costs]),
        offset=model.offset,
        lower=np.concatenate([model.lower[:size], *(part.lower[size:] for part in parts)]),
        upper=np.concatenate([model.upper[:size], *(part.upper[size:] for part in parts)]),
        is_integer=np.concatenate([model.is_integer[:size], *(p.is_integer[size:] for p in parts)]),
        matrix=sparse.csc_array((np.concatenate(values), tuple(places)), (height, size + width)),
        row_lower=np.concatenate(lower),
        row_upper=np.concatenate(upper),
    )


def scenario_values(
    scenarios: Sequence[LinearProgram], size: int, risk: RiskMeasure, values: Floats
) -> list[Floats]:
    """Split a solution of the stacked form into one for each scenario's own program."""
    extra = bool(risk.tail_weight)
    ends = np.cumsum([len(part.cost) - size + extra for part in scenarios])
    owns = np.split(values[size + extra * risk.phase_count :], ends[:-1])
    return [np.append(values[:size], own[: len(own) - extra]) for own in owns]
