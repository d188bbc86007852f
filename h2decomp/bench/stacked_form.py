"""The extensive form of a plant, stacked from its scenarios' matrices without Pyomo's overhead."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.solve.highs import LinearProgram


def stacked_form(plant: Plant) -> LinearProgram:
    """One process must hold all the scenarios. The design's columns come first."""
    first, chances, beta = (
        plant.first_stage(),
        plant.scenarios.probabilities,
        plant.risk.tail_weight,
    )
    parts = list(map(ScenarioPrograms(plant).program_of, plant.scenarios.held))
    size = len(first.names)
    # Row s gives scenario s's cost, less the certain cost of the design and less its offset.
    costs = sparse.hstack(
        [
            sparse.csr_array(np.array([part.cost[:size] - first.cost for part in parts])),
            sparse.block_diag([sparse.csr_array(part.cost[None, size:]) for part in parts]),
        ],
        format="csr",
    )
    offsets = np.array([part.offset for part in parts])
    cost = (1 - beta) * (costs.T @ chances)
    cost[:size] += first.cost
    matrix = sparse.hstack(
        [
            sparse.vstack([part.matrix[:, :size] for part in parts]),
            sparse.block_diag([part.matrix[:, size:] for part in parts]),
        ],
        format="csc",
    )
    program = LinearProgram(
        cost=cost,
        offset=(1 - beta) * float(chances @ offsets),
        lower=np.concatenate([first.lower, *(part.lower[size:] for part in parts)]),
        upper=np.concatenate([first.upper, *(part.upper[size:] for part in parts)]),
        is_integer=np.concatenate([first.is_integer, *(part.is_integer[size:] for part in parts)]),
        matrix=matrix,
        row_lower=np.concatenate([part.row_lower for part in parts]),
        row_upper=np.concatenate([part.row_upper for part in parts]),
    )
    if not beta:
        return program
    # Rockafellar and Uryasev (2000): the value at risk, and each scenario's cost above it.
    count = len(parts)
    tail = sparse.csr_array(np.hstack([np.ones((count, 1)), np.eye(count)]))
    return replace(
        program,
        cost=np.concatenate([cost, [beta], beta * chances / (1 - plant.risk.alpha)]),
        lower=np.concatenate([program.lower, [-np.inf], np.zeros(count)]),
        upper=np.concatenate([program.upper, np.full(count + 1, np.inf)]),
        is_integer=np.concatenate([program.is_integer, np.zeros(count + 1, dtype=bool)]),
        matrix=sparse.block_array([[matrix, None], [-costs, tail]], format="csc"),
        row_lower=np.concatenate([program.row_lower, offsets]),
        row_upper=np.concatenate([program.row_upper, np.full(count, np.inf)]),
    )
