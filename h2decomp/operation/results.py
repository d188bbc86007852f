"""The results of a rolling-horizon simulation. Field names are the JSON keys."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from h2decomp.common.records import Ratio, Record
from h2decomp.results.folder import write_study
from h2decomp.results.plans import ScenarioOutcome, StoredEvaluation
from h2decomp.study.files import load_study
from h2decomp.study.schema import Study

_FURTHER_STUDIES = ("phase", "training")


class Running(Record):
    """The electrolyser's hours in each state, and its starts, in a year."""

    on_hours: float
    standby_hours: float
    off_hours: float
    cold_starts: float
    hot_starts: float


class Use(Record):
    """A scenario's yearly running hours and power use."""

    name: str
    running: Running
    power_mwh: float
    """The power drawn by electrolysis, compression and standby."""
    grey_power_mwh: float
    """The part of that power that comes from futures or the day-ahead market."""
    power_value: float
    """What the electrolyser's power is worth day-ahead, with the tariff."""
    ppa_output_mwh: dict[str, float]
    ppa_paid_mwh: dict[str, float] = {}
    """The part of that output which is paid for. The first release paid for all of it."""


class ShortWindow(Record):
    scenario: str
    first_hour: int
    unserved_mwh: float


class RuleOutcome(Record):
    """The cost of one terminal value rule, simulated without unit commitment."""

    name: str
    extra_cost_per_kg: Ratio
    """The cost above that with perfect foresight."""


class Equipment(Record):
    label: str
    cost: float
    lifetime_years: float
    fixed_om_share: float


class OperatedPhase(Record):
    """What finance needs of one phase of the project's life."""

    name: str
    design: dict[str, float]
    """The sizes that stand in it."""
    scenarios: list[ScenarioOutcome]
    uses: list[Use]
    equipment: list[Equipment]
    """What is bought at its start."""
    contract_costs: dict[str, float]


class Operation(StoredEvaluation):
    """A plan's performance under rolling-horizon dispatch."""

    kind: Literal["operation"] = "operation"
    planned_lcoh: float | None = None
    """The mean real LCOH of the plan that was operated, if there was a plan."""
    stock_rule: str
    foresight_worth_per_kg: Ratio | None
    """The cost of the rolling horizon above perfect foresight, both without unit commitment."""
    linearity_worth_per_kg: Ratio | None
    """The further cost of unit commitment: starts, standby and the minimum load."""
    rule_loss_per_kg: float | None = None
    """The part of `foresight_worth_per_kg` that is put down to the stock rule."""
    foresight_loss_per_kg: float | None = None
    """The rest: the best rule's loss, less the default rule's loss if it knows the year."""
    most_foresight_loss_per_kg: float | None = None
    """A bound on that estimate: a rule that did not know these years lost only this much."""
    rules: list[RuleOutcome]
    running: Running
    """The mean over the scenarios."""
    short_windows: list[ShortWindow]
    uses: list[Use]
    equipment: list[Equipment]
    contract_costs: dict[str, float]
    """The part of the design cost that is neither capital nor its O&M, by item."""
    phase_equipment: list[list[Equipment]] = []
    """With phases, what is bought at the start of each."""
    phase_contract_costs: list[dict[str, float]] = []
    phase_studies: dict[int, Study] = Field(default={}, exclude=True, repr=False)
    """With phases, the study that each was simulated under, by its position."""
    training_studies: dict[int, Study] = Field(default={}, exclude=True, repr=False)
    """By the phase's position, the study whose scenarios trained its terminal values, if any."""

    def dispatch(self, scenario: str | int) -> Any:
        """Return the rolling-horizon flows in one scenario, as `Result.dispatch` does for a plan.

        The scenario is simulated again, and must give the cost that this result holds. So the
        planning scenarios, on which the terminal values are trained, must be unchanged too.
        """
        from h2decomp.operation.scenario_dispatch import simulated_again  # it imports this module

        return simulated_again(self, scenario)

    def by_phase(self) -> list[OperatedPhase]:
        """One for each of the study's phases, or one in all if it has none."""
        if not self.phases:
            own = {key: getattr(self, key) for key in OperatedPhase.model_fields}
            return [OperatedPhase(**own | {"name": "all years"})]
        phases = []
        for at, phase in enumerate(self.phases):
            own_years = [n for n, one in enumerate(self.scenarios) if one.phase == phase.name]
            phases.append(
                OperatedPhase(
                    name=phase.name,
                    design=phase.design,
                    scenarios=[self.scenarios[n].within(phase) for n in own_years],
                    uses=[self.uses[n] for n in own_years],
                    equipment=self.phase_equipment[at],
                    contract_costs=self.phase_contract_costs[at],
                )
            )
        return phases

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        self.write_further_studies(folder)

    def write_further_studies(self, folder: Path) -> None:
        for stem in _FURTHER_STUDIES:
            for at, study in getattr(self, f"{stem}_studies").items():
                write_study(folder / f"{stem}_{at + 1}.toml", study)

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        fields = super().read_files(folder, fields)
        positions = range(len(fields.get("phases") or ()) or 1)
        for stem in _FURTHER_STUDIES:
            files = {at: folder / f"{stem}_{at + 1}.toml" for at in positions}
            fields[f"{stem}_studies"] = {
                at: load_study(file) for at, file in files.items() if file.is_file()
            }
        return fields
