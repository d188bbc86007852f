"""What comparing and sweeping give back. Field names are the JSON keys."""

from typing import Any, Literal

from pydantic import Field

from h2decomp.common.records import Record
from h2decomp.results.plans import Performance
from h2decomp.study.schema import Study

Kind = Literal["comparison", "frontier", "sweep", "tornado"]


class Point(Record):
    """One variant of the study, planned and tested."""

    name: str
    settings: dict[str, Any]
    """The study keys that it changes."""
    status: str
    """That of a solve, or `failed`, or `skipped` after an interruption."""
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
    """What a risk-neutral planner without resale would save by knowing the year before building."""

    per_year: float
    per_kg: float
    scenarios: int


class Survey(Record):
    """A comparison, a frontier or a sweep."""

    kind: Kind
    name: str
    status: Literal["optimal", "incomplete"]
    """`optimal` only if every point is."""
    seconds: float
    """Of solving alone, over all points."""
    points: list[Point]
    metrics: list[Metric] = []
    perfect_information: InformationValue | None = None
    notes: list[str]
    warnings: list[str]
    study: Study = Field(exclude=True, repr=False)
