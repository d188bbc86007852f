"""How a solve ended, and the result of a user's own model. Field names are the JSON keys."""

from dataclasses import asdict
from pathlib import Path
from typing import ClassVar, Literal

from h2decomp.common.display import Rows, Tabulated, amounts, filled
from h2decomp.common.records import Record
from h2decomp.common.spreadsheets import write_csv
from h2decomp.common.text_tables import counted
from h2decomp.results import summaries
from h2decomp.results.folder import StoredResult
from h2decomp.solve.progress import Status, Step
from h2decomp.study.schema import ModelStudy


class Effort(Record):
    """How the hub's first rank spent its time in this run, and the peak memory of each rank."""

    read_s: float
    """Seconds spent loading the scenarios, and building or compiling their subproblems."""
    recourse_s: float
    master_s: float
    waiting_s: float
    peak_memory_mb: list[float]


class Run(StoredResult):
    """How a solve ended, and what it proved."""

    status: Status
    lower_bound: float | None
    """A proven lower bound on the optimum, or `None` if the run stopped before it had one."""
    gap: float | None
    iterations: int
    seconds: float
    """Seconds spent solving, without loading the input or saving the result."""
    method: str
    ranks: int
    spokes: int
    effort: Effort
    versions: dict[str, str]
    convergence: list[Step]

    def write_files(self, folder: Path) -> None:
        write_csv(folder / "convergence.csv", self._convergence_rows())

    def _convergence_rows(self) -> Rows:
        return [asdict(step) for step in self.convergence]


class ModelOutcome(Record):
    name: str
    probability: float
    objective: float


class ModelResult(Tabulated, Run):
    """The solution of a user's own model, in the model's own units and sense."""

    name: str
    sense: Literal["minimise", "maximise"]
    objective: float
    upper_bound: float | None
    """A proven upper bound on the optimum, or `None` if the run stopped before it had one."""
    design: dict[str, float]
    recourse: str
    notes: list[str]
    scenarios: list[ModelOutcome]
    study: ModelStudy

    stored_kind: ClassVar[str] = "model"

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        write_csv_files(folder, self._table_rows())

    def _summary(self) -> dict[str, str]:
        return {
            "status": summaries.status_text(self),
            "scenarios": counted(len(self.scenarios), "scenario"),
            "objective": f"{self.objective:,.9g} ({self.sense})",
            "design": amounts(self.design.items()),
        }

    def _table_rows(self) -> dict[str, Rows]:
        return filled(
            plan=[{"key": key, "value": value} for key, value in self.design.items()],
            scenarios=summaries.scenario_rows(self.scenarios),
            convergence=self._convergence_rows(),
        )


def write_csv_files(folder: Path, tables: dict[str, Rows]) -> None:
    numbered = [{"scenario": n, **row} for n, row in enumerate(tables["scenarios"], start=1)]
    write_csv(folder / "scenarios.csv", numbered)
    write_csv(folder / "plan.csv", tables.get("plan", []))
    if "phases" in tables:
        write_csv(folder / "phases.csv", tables["phases"])
