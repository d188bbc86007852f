"""Two plants and a store, in any units. Lost load is capped, so small designs cannot be run."""

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node


def scenario_creator(name, seed=0, money=1.0, power=1.0):
    """`power` is how many of the model's units make a MW, and `money` how many make a euro."""
    random = np.random.default_rng([seed, int(name[4:])])
    loads, hours = (power * random.uniform(200, 900, 4)).tolist(), range(4)
    m = pyo.ConcreteModel()
    m.size = pyo.Var(range(3), within=pyo.NonNegativeReals)
    m.units = pyo.Var(within=pyo.NonNegativeIntegers if seed % 3 == 1 else pyo.NonNegativeReals)
    m.make = pyo.Var(range(2), hours, within=pyo.NonNegativeReals)
    m.stock = pyo.Var(hours, within=pyo.NonNegativeReals)
    m.lost = pyo.Var(hours, bounds=(0, 50 * power))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.size[0] == 150 * power * m.units)
    m.rows.add(m.size[2] <= 0.2 * m.size[0])
    for t in hours:
        released = 0.9 * m.stock[(t - 1) % 4] - m.stock[t]
        m.rows.add(m.make[0, t] + m.make[1, t] + released + m.lost[t] == loads[t])
        m.rows.add(m.stock[t] <= m.size[2])
        for i in range(2):
            m.rows.add(m.make[i, t] <= m.size[i])
    build = (150_000 * m.size[0] + 50_000 * m.size[1] + 20_000 * m.size[2]) * money / power
    run = 2190 * sum(20 * m.make[0, t] + 90 * m.make[1, t] + 3000 * m.lost[t] for t in hours)
    m.cost = pyo.Objective(expr=build + run * money / power)
    attach_root_node(m, build, [m.size, m.units])
    return m
