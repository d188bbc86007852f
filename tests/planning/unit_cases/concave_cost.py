"""A concave building cost by Pyomo's Piecewise, whose default form is an SOS2 set."""

import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node


def scenario_creator(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 40))
    m.build = pyo.Var()
    m.curve = pyo.Piecewise(
        m.build, m.x, pw_pts=[0, 10, 40], f_rule=[0, 40, 70], pw_constr_type="EQ"
    )
    m.buy = pyo.Var(within=pyo.NonNegativeReals)
    m.meet = pyo.Constraint(expr=m.x + m.buy >= (10, 20, 30)[int(name[4:])])
    m.cost = pyo.Objective(expr=m.build + 5 * m.buy)
    attach_root_node(m, m.build, [m.x, m.build])
    return m
