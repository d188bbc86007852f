"""Seeded networks of stores and plants over many hours, as arrays in either order of variables."""

import numpy as np
import scipy.sparse

from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.program_problem import Programs, problem_of_programs
from h2decomp.solve.risk import RiskMeasure

FLOWS = ("output", "charge", "discharge", "stock", "bought", "line")


def hourly_problem(seed, hours, count=1, buses=1, commits=False, algorithm="interior_point"):
    """With `commits`, the first bus also buys each hour's power ahead, as a decision of its own."""
    random = np.random.default_rng(seed)
    is_by_hour, is_cyclic, has_daily, has_yearly, has_risk = random.random(5) < 0.5
    kept = random.choice([1.0, 0.9])
    size, hour = 3 * buses + commits * hours, np.arange(hours)
    shape = (len(FLOWS), hours, buses) if is_by_hour else (len(FLOWS), buses, hours)
    numbers = size + np.arange(np.prod(shape)).reshape(shape)
    columns = dict(zip(FLOWS, numbers.swapaxes(1, 2) if is_by_hour else numbers, strict=True))
    width = size + numbers.size
    design_cost = np.append(
        np.tile([6.0, 0.3, 1.0], buses) * hours, np.full(size - 3 * buses, 45.0)
    )
    lower, upper = np.zeros(width), np.full(width, np.inf)
    lower[columns["line"]], upper[columns["line"]], upper[3 * buses : size] = -2.0, 2.0, 20.0

    def program():
        rows, limits, cost = [], [], np.append(design_cost, np.zeros(numbers.size))

        def add(terms, least, most, row=hour):
            entries = [np.broadcast_arrays(factor, row, at) for factor, at in terms]
            values, *ends = map(np.concatenate, zip(*entries, strict=True))
            rows.append(scipy.sparse.csr_array((values, ends), (row.max() + 1, width)))
            limits.append(np.broadcast_arrays(least, most, np.zeros(row.max() + 1))[:2])

        for bus in range(buses):
            output, charge, discharge, stock, bought, line = (columns[name][bus] for name in FLOWS)
            # The sun is zero in other hours in every scenario.
            sun = (np.sin(np.pi * hour / 12) + random.normal(0, 0.3, hours)).clip(0)
            add([(1.0, output), (-sun, 3 * bus)], -np.inf, 0.0)
            add([(1.0, stock), (-1.0, 3 * bus + 1)], -np.inf, 0.0)
            for flow in (charge, discharge):
                add([(1.0, flow), (-1.0, 3 * bus + 2)], -np.inf, 0.0)
            before = (-1.0 * (is_cyclic | (hour > 0)), np.roll(stock, 1))
            add([(1.0, stock), before, (-kept, charge), (1.0, discharge)], 0.0, 0.0)
            supply = [(1.0, output), (1.0, discharge), (-1.0, charge), (1.0, bought)]
            supply += [(1.0, line), (-1.0, columns["line"][bus - 1])] * (buses > 1)
            supply += [(1.0, 3 * buses + hour)] * (commits and not bus)
            demand = random.uniform(5, 10, hours)
            add(supply, demand, demand)
            cost[bought] = random.uniform(20, 120, hours)
            if has_daily:
                add([(1.0, bought)], -np.inf, 100.0, hour // 24)
            if has_yearly:
                add([(1.0, bought)], -np.inf, 1.0 * hours, 0 * hour)
        matrix = scipy.sparse.vstack(rows, format="csc")
        matrix.eliminate_zeros()
        return LinearProgram(
            cost, 0.0, lower, upper, np.zeros(width, bool), matrix, *np.hstack(limits)
        )

    programs = [program() for _ in range(count)]
    given = Programs(
        "a network",
        [f"x{at}" for at in range(size)],
        [f"s{at}" for at in range(count)],
        np.full(count, 1 / count),
        programs.__getitem__,
        design_cost,
        lower[:size],
        upper[:size],
        has_integer_recourse=False,
        random_rows=None,
    )
    notes = []
    risk = RiskMeasure(0.5, 0.6 * has_risk)
    return problem_of_programs(given, risk, algorithm, 1e-4, Ranks(), notes.append), notes
