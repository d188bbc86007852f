"""The hourly dispatch of any one scenario of a simulation, which is run again when it is wanted."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.operation.results import Operation
from h2decomp.operation.simulator import Simulator, stock_rule_of
from h2decomp.operation.training import sampled_years, trained_rules
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import Dispatcher
from h2decomp.results.plans import ScenarioOutcome
from h2decomp.results.scenario_dispatch import dispatch_table

_COST_TOLERANCE = 1e-6
_FIX = "Operate the plant again, with dispatch=True to save the flows."


def simulated_again(operation: Operation, scenario: str | int) -> Any:
    if len(operation.phase_studies) < len(operation.phases):
        raise InputError(f"{operation.name}: this result lacks the studies of its phases. {_FIX}")
    studies = list(operation.phase_studies.values()) or [operation.study]
    return dispatch_table(operation, studies, True, scenario, partial(_simulator_of, operation))


def _simulator_of(operation: Operation, planned: Plant, at: int) -> tuple[Plant, Dispatcher]:
    phase, study, ranks = operation.by_phase()[at], planned.study, planned.ranks
    sizes, years = phase.design, {}
    if training := operation.training_studies.get(at):
        years = sampled_years(training, planned, sizes, StudyVariants(Notes(False)), ranks)
    plant, rules = (
        Plant(study, planned.scenarios, ranks, sizes),
        trained_rules(planned, sizes, years),
    )
    simulator = Simulator(plant, stock_rule_of(study), rules)
    return plant, _CheckedSimulator(simulator, phase.scenarios, operation.design_cost)


@dataclass
class _CheckedSimulator:
    """Refuses a dispatch that does not have the cost of the stored outcome."""

    simulator: Simulator
    outcomes: list[ScenarioOutcome]
    design_cost: float
    name: str = Simulator.name

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch]:
        cost, flows = self.simulator.dispatch(scenario, design)
        stored = self.outcomes[scenario]
        turnover = sum(map(abs, stored.costs.values())) + abs(self.design_cost) + 1
        if abs(cost - stored.operating_cost) > _COST_TOLERANCE * turnover:
            raise InputError(
                f"{stored.name}: simulating it again costs {cost:,.2f}, but this result has "
                f"{stored.operating_cost:,.2f}. The planning scenarios or the software may have "
                f"changed. {_FIX}"
            )
        return cost, flows
