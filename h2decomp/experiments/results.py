"""The results of comparisons, frontiers and sweeps. Field names are the JSON keys."""

from pathlib import Path
from typing import Any, Literal

from h2decomp.common.display import Rows, Summarised, Tabulated, filled
from h2decomp.common.records import Record
from h2decomp.common.spreadsheets import write_csv
from h2decomp.results.folder import StudyResult
from h2decomp.results.plans import Performance
from h2decomp.results.summaries import lcoh_text

Kind = Literal["comparison", "frontier", "sweep", "tornado"]


class Point(Summarised, Record):
    """One variant of the study, planned and tested."""

    name: str
    settings: dict[str, Any]
    """The study keys that it changes."""
    status: str
    """The status of its solve, or `failed`, or `skipped` after an interruption."""
    method: str = ""
    """How a policy plans, in words."""
    error: str | None = None
    lower_bound: float | None = None
    gap: float | None = None
    iterations: int = 0
    seconds: float = 0.0
    at_default_bound: list[str] = []
    planning: Performance | None = None
    tests: dict[str, Performance] = {}

    def _summary(self) -> dict[str, str]:
        sets = ({"planning": self.planning} if self.planning else {}) | self.tests
        costs = {f"real LCOH, {name}": lcoh_text(one) for name, one in sets.items()}
        return {"status": f"{self.status}: {self.error}" if self.error else self.status} | costs


class Metric(Record):
    """What one policy saves over a baseline on a test set, per kg and as a share of the LCOH."""

    name: str
    baseline: str
    policy: str
    test_set: str
    mean_saving: float
    worst_saving: float
    mean_share: float | None
    worst_share: float | None


class InformationValue(Record):
    """The expected value of perfect information (EVPI), when risk-neutral and without resale."""

    per_year: float
    per_kg: float
    scenarios: int


class Survey(Tabulated, StudyResult):
    """The result of an experiment: a comparison, a frontier or a sweep."""

    kind: Kind
    name: str
    status: Literal["optimal", "incomplete"]
    """It is `optimal` only if every point is optimal."""
    seconds: float
    """The time spent solving, summed over all points."""
    points: list[Point]
    metrics: list[Metric] = []
    perfect_information: InformationValue | None = None
    notes: list[str]
    warnings: list[str]

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        write_csv(folder / "points.csv", self._table_rows()["points"])

    def _summary(self) -> dict[str, str]:
        def outcome(point: Point) -> str:
            if not point.planning:
                return point.status
            doubt = f" ({point.status})" * (point.status != "optimal")
            return f"planned real LCOH {lcoh_text(point.planning)}{doubt}"

        head: dict[str, str] = {self.kind: f"{len(self.points):,} points, {self.status}"}
        if gaps := [point.gap for point in self.points if point.gap]:
            head["gap"] = f"up to {max(gaps):.1e}; smaller differences between points mean nothing"
        return {**head, **{point.name: outcome(point) for point in self.points}}

    def _table_rows(self) -> dict[str, Rows]:
        points = [_point_row(point) for point in self.points]
        return filled(points=points, metrics=[dict(one) for one in self.metrics])


def _point_row(point: Point) -> dict[str, object]:
    row: dict[str, object] = {"name": point.name, "status": point.status, **point.settings}
    if point.planning:
        row |= {"objective": point.planning.objective, "gap": point.gap, **point.planning.design}
    for name, one in [("planning", point.planning), *point.tests.items()]:
        for figure in ("mean", "cvar", "worst") if one else ():
            row[f"{name}_lcoh_{figure}"] = one and getattr(one.lcoh, figure)
    return row | {"error": point.error}
