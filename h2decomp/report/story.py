"""Groups a plan with its own test, operation and financing, so that one page can tell of all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from h2decomp.experiments.confidence import Confidence
from h2decomp.finance.results import Financing
from h2decomp.operation.results import Operation
from h2decomp.results.evaluations import PlanEvaluation
from h2decomp.results.plans import Evaluation, Performance, Result
from h2decomp.study.schema import Study

Stage = Result | PlanEvaluation | Operation | Financing


@dataclass
class Story:
    """What is known of one plan. Any of its stages may be missing, but not all."""

    plan: Result | None = None
    test: Evaluation | None = None
    operation: Operation | None = None
    financing: Financing | None = None
    confidence: Confidence | None = None
    warnings: list[str] = field(default_factory=list)
    """What the report itself could not do."""

    @classmethod
    def of(cls, stage: Stage) -> "Story":
        (story := cls()).add(stage)
        return story

    @property
    def operated(self) -> Operation | None:
        """The simulation that was given, or else the financing's own."""
        return self.operation or (self.financing.operation if self.financing else None)

    @property
    def runs(self) -> dict[str, Evaluation]:
        """The plan's figures on each set of years, stage by stage."""
        runs = {"planning": self.plan, "test": self.test, "operated": self.operated}
        if self.financing and (given := self.operation):
            own = self.financing.operation
            if (own.fingerprint, own.objective) != (given.fingerprint, given.objective):
                runs["financed"] = own
        return {name: one for name, one in runs.items() if one}

    @property
    def studies(self) -> dict[str, Study]:
        """The study of each stage, in order."""
        stages = {"planning": self.plan, "the test": self.test, "operation": self.operation}
        studies = {name: one.study for name, one in stages.items() if isinstance(one, Stage)}
        return studies | ({"financing": self.financing.study} if self.financing else {})

    @property
    def first(self) -> Evaluation:
        return next(iter(self.runs.values()))

    @property
    def last(self) -> tuple[str, Evaluation]:
        """The last stage's run, and the name of its years."""
        return list(self.runs.items())[-1]

    def add(self, stage: Stage) -> None:
        setattr(self, _role(stage), stage)

    def accepts(self, stage: Stage) -> bool:
        return getattr(self, _role(stage)) is None and self.is_of_its_plan(stage)

    def is_of_its_plan(self, stage: Stage) -> bool:
        return all(_same_plan(_run_of(stage), one) for one in self.runs.values())


def phases_or_whole(run: Performance) -> Sequence[Performance]:
    return run.phases or [run]


def _role(stage: Stage) -> str:
    roles = {Result: "plan", PlanEvaluation: "test", Operation: "operation", Financing: "financing"}
    return next(role for kind, role in roles.items() if isinstance(stage, kind))


def _run_of(stage: Stage) -> Evaluation:
    return stage.operation if isinstance(stage, Financing) else stage


def _same_plan(one: Evaluation, other: Evaluation) -> bool:
    """Equal sizes are not enough: two studies may fix the same ones, at other prices."""
    planned = [lcoh for run in (one, other) if (lcoh := _planned_lcoh(run)) is not None]
    agree = len(planned) < 2 or math.isclose(*planned, rel_tol=1e-9)
    return agree and one.currency == other.currency and _sizes(one) == _sizes(other)


def _planned_lcoh(run: Evaluation) -> float | None:
    if isinstance(run, Result):
        return run.lcoh.mean if run.lcoh.exists else None
    return run.planned_lcoh if isinstance(run, Operation) else None


def _sizes(run: Performance) -> list[dict[str, float]]:
    designs = (one.design for one in phases_or_whole(run))
    return [{key: round(size, 6) for key, size in design.items() if size} for design in designs]
