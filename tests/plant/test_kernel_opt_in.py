"""The kernel is used only for a plant whose every component says that it is exact."""

import pytest
from helpers import SMALL_STUDY, plant_of

from h2decomp import InputError, operate_plant, solve_study
from h2decomp.operation.probing import Probe
from h2decomp.plant import plant as plant_module
from h2decomp.plant.component import Component
from h2decomp.plant.components.market import Market
from h2decomp.plant.kernel.general import GeneralPasses
from h2decomp.plant.kernel.merit_order import MeritOrderPasses
from h2decomp.plant.kernel.recourse import PlantKernel
from h2decomp.plant.plant import COMPONENTS

STUDY = SMALL_STUDY | {"scenarios.synthetic.hours": 48, "solver.gap": 1e-7}


def limit_power(block, builder):
    builder.constrain(block, "limit", (mw <= 2.0 for mw in builder.series["electrolysis_mw"]))


class PowerLimit(Component):
    def add_constraints(self, block, builder, scenario):
        limit_power(block, builder)


class LimitedMarket(Market):
    def add_constraints(self, block, builder, scenario):
        super().add_constraints(block, builder, scenario)
        limit_power(block, builder)


@pytest.mark.parametrize(
    ("components", "name"),
    [
        ((*COMPONENTS, PowerLimit), "PowerLimit"),
        ([LimitedMarket if kind is Market else kind for kind in COMPONENTS], "LimitedMarket"),
    ],
)
def test_a_component_that_says_nothing_keeps_the_kernel_out(monkeypatch, components, name):
    free = solve_study(overrides=STUDY)
    monkeypatch.setattr(plant_module, "COMPONENTS", components)
    auto, extensive = (
        solve_study(overrides=STUDY | {"solver.method": m}) for m in ("benders", "ef")
    )
    assert (free.recourse, auto.recourse) == ("kernel", "lp")
    assert any(name in note for note in auto.notes)
    assert auto.objective == pytest.approx(extensive.objective, rel=1e-6)
    assert auto.objective > 1.1 * free.objective
    with pytest.raises(InputError, match=f"solver.recourse: .*{name}"):
        solve_study(overrides=STUDY | {"solver.recourse": "kernel"})


def test_stock_rules_do_not_ignore_a_component_that_says_nothing(monkeypatch):
    plan = solve_study(overrides=STUDY | {"storage.size_mwh": 5, "storage.size_mw": 1})
    monkeypatch.setattr(plant_module, "COMPONENTS", (*COMPONENTS, PowerLimit))
    quick = {"operation.window_hours": 24, "operation.states": False}
    probed = []
    monkeypatch.setattr(Probe, "scaled", lambda self, _: probed.append(self) or self.changes)
    operation = operate_plant(plan, overrides=quick)
    most_mwh = probed[0].changes.least_mwh + probed[0].changes.widths_mwh.sum(axis=0)
    assert most_mwh.max() <= 2.0 * plan.study.electrolyser.efficiency
    assert max(operation.year.series["electrolysis_mw"]) == pytest.approx(2.0)


def test_the_merit_order_passes_need_their_own_yes(monkeypatch):
    class Idle(Component):
        def kernel_obstacle(self):
            return None

    assert isinstance(PlantKernel(plant_of({}, [[50]], [[1]]))._passes, MeritOrderPasses)
    monkeypatch.setattr(plant_module, "COMPONENTS", (*COMPONENTS, Idle))
    assert isinstance(PlantKernel(plant_of({}, [[50]], [[1]]))._passes, GeneralPasses)
