"""A plan, as a test on other scenarios needs it."""

from dataclasses import dataclass, field

from h2decomp.common.notes import Notes
from h2decomp.plant.plant import Plant
from h2decomp.results.plans import PhasePerformance, PlanItem, Result
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides


@dataclass(frozen=True)
class Plan:
    """The parts of a result that an out-of-sample test needs."""

    study: Study
    items: list[PlanItem] = field(default_factory=list)
    seen: set[str] = field(default_factory=set)
    """The hashes of the planning scenarios, by which a test detects that it is in sample."""
    first_stock_shares: dict[str, float] = field(default_factory=dict)
    component_hashes: dict[str, str] = field(default_factory=dict)
    lcoh: float | None = None
    phases: list[PhasePerformance] = field(default_factory=list)
    before: list[PlanItem] = field(default_factory=list)
    """In the plan of a later phase, what stood in the phase before."""
    scenarios_before: int = 0
    """In the plan of a later phase, the number of scenarios in all earlier phases."""

    @classmethod
    def of(cls, result: Result) -> "Plan":
        return cls(
            study=result.study,
            items=result.plan,
            seen={one.fingerprint for one in result.scenarios},
            first_stock_shares=result.first_stock_shares,
            component_hashes=result.component_hashes,
            lcoh=result.lcoh.mean if result.lcoh.exists else None,
            phases=result.phases,
        )

    def threads(self, overrides: Overrides) -> int | None:
        return with_overrides(self.study, overrides).solver.threads

    def warn_of_overlap(self, plant: Plant, notes: Notes) -> bool:
        """Warn if some test scenarios were also planning scenarios, and return whether so."""
        if overlap := sum(one in self.seen for one in plant.scenarios.fingerprints):
            notes.warn(
                f"The plan was made on {overlap} of these {len(plant.scenarios.names)} scenarios, "
                "so this test flatters it. Give other years with --scenarios, or in "
                "testing.scenarios."
            )
        return bool(overlap)
