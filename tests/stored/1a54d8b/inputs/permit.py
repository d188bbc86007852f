import pyomo.environ as pyo


def add_to_plant(block, plant, most_share):
    full_mwh = len(plant.hours) * plant.size("electrolyser_mw")
    block.permit = pyo.Constraint(expr=sum(plant.flow("electrolysis_mw")) <= most_share * full_mwh)
