"""The result of testing a plan out of sample."""

from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from h2decomp.results.folder import write_study
from h2decomp.results.plans import StoredEvaluation
from h2decomp.results.scenario_dispatch import dispatch_table
from h2decomp.study.files import load_study
from h2decomp.study.schema import Study


class PlanEvaluation(StoredEvaluation):
    """An `Evaluation` that can be saved. Its `study` has the testing rules applied."""

    phase_studies: list[Study] = Field(default=[], exclude=True)
    """With phases, the rules apply to each phase's own study, and `study` is the whole."""

    stored_kind: ClassVar[str] = "evaluation"

    def dispatch(self, scenario: str | int) -> Any:
        """Return the hourly flows in one test scenario, as `Result.dispatch` does."""
        return dispatch_table(self, self.phase_studies or [self.study], True, scenario)

    def _heading(self) -> str:
        return f"Evaluation: {self.name}"

    def write_files(self, folder: Path) -> None:
        super().write_files(folder)
        for number, study in enumerate(self.phase_studies, start=1):
            write_study(folder / f"phase_{number}.toml", study)

    @classmethod
    def read_files(cls, folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
        numbers = range(1, len(fields.get("phases") or ()) + 1)
        studies = [load_study(folder / f"phase_{number}.toml") for number in numbers]
        return super().read_files(folder, fields) | {"phase_studies": studies}
