"""What operating a plant gives back. Field names are the JSON keys."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from h2decomp.common.records import Ratio, Record
from h2decomp.results.folder import StoredResult, read_study, write_study
from h2decomp.results.plans import Evaluation, Year, read_year, write_evaluation
from h2decomp.study.schema import Study


class Running(Record):
    """What the electrolyser did in a year."""

    on_hours: float
    standby_hours: float
    off_hours: float
    cold_starts: float
    hot_starts: float


class Use(Record):
    """A scenario's yearly figures beside its costs."""

    name: str
    running: Running
    power_mwh: float
    """Drawn by electrolyser, compressor and standby."""
    grey_power_mwh: float
    """Of that, from no park."""
    power_value: float
    """What the electrolyser's power is worth day-ahead, with the tariff."""
    ppa_output_mwh: dict[str, float]


class ShortWindow(Record):
    scenario: str
    first_hour: int
    unserved_mwh: float


class RuleOutcome(Record):
    """A way to run the linear plant."""

    name: str
    extra_cost_per_kg: Ratio
    """Over perfect foresight."""


class Equipment(Record):
    label: str
    cost: float
    lifetime_years: float
    fixed_om_share: float


class Operation(Evaluation, StoredResult):
    """How a plan fares when it is run window by window."""

    kind: Literal["operation"] = "operation"
    stock_rule: str
    foresight_worth_per_kg: Ratio | None
    """What the linear plant costs more in windows than with the whole year known."""
    linearity_worth_per_kg: Ratio | None
    """What off, standby and on cost more again."""
    rules: list[RuleOutcome]
    running: Running
    """The mean."""
    short_windows: list[ShortWindow]
    uses: list[Use]
    equipment: list[Equipment]
    contract_costs: dict[str, float]
    """The part of the design cost that is neither capital nor its O&M, by item."""
    study: Study = Field(exclude=True, repr=False)
    year: Year | None = Field(default=None, exclude=True, repr=False)
    """The first scenario."""

    def write_files(self, folder: Path) -> None:
        write_study(folder, self.study)
        write_evaluation(folder, self, self.year)

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"study": read_study(folder), "year": read_year(folder)}
