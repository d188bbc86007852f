"""Times whole commands of this checkout against those of an earlier git revision."""

import json
import resource
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from h2decomp.common.processes import Finished, python_module, run_capped
from h2decomp.common.text_tables import format_number, table_lines


@dataclass(frozen=True)
class Timing:
    run: Finished
    processor_s: float
    result: dict[str, Any] | None
    """What the command printed, or `None` if it did not finish."""

    @property
    def peak_memory_mb(self) -> float:
        """Sampling can miss a short peak, which the ranks' own records of a solve do not."""
        recorded = (self.result or {}).get("effort", {}).get("peak_memory_mb", [])
        return float(max(self.run.peak_memory_mb, sum(recorded)))


@dataclass(frozen=True)
class Checkout:
    """A folder with a version of the package, and the caps on each of its runs."""

    name: str
    folder: Path
    limit_s: float
    limit_mb: float

    def time(self, *arguments: object, ranks: int = 1) -> Timing:
        command = python_module("h2decomp", *arguments, "--json", ranks=ranks)
        before = _processor_s_of_children()
        run = run_capped(
            ["env", f"PYTHONPATH={self.folder}", *command], self.limit_s, self.limit_mb, self.folder
        )
        is_done = not run.cap and not run.exit_status
        result = json.loads(run.stdout) if is_done else None
        return Timing(run, _processor_s_of_children() - before, result)

    def prepare(self, *arguments: object, ranks: int = 1) -> None:
        """Run a command that is not measured, and so has no cap on its time."""
        uncapped = Checkout(self.name, self.folder, float("inf"), self.limit_mb)
        if (timing := uncapped.time(*arguments, ranks=ranks)).result is None:
            raise SystemExit(f"{self.name} failed: {timing.run.cap or timing.run.stderr}")

    def warm_up(self, study: Sequence[str]) -> None:
        """Compile what a solve needs. `study` should be quick to solve."""
        with tempfile.TemporaryDirectory() as folder:
            self.prepare("solve", *study, "--out", f"{folder}/run")


def _processor_s_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Comparison:
    """A table of cases. Each ratio is the revision's figure over this checkout's."""

    def __init__(self, ours: Checkout, theirs: Checkout) -> None:
        self.ours, self.theirs = ours, theirs
        self._rows: list[list[str]] = []
        self._faults: list[str] = []

    def add(self, case: str, ours: Timing, theirs: Timing | None = None) -> None:
        self._rows.append([case, self.ours.name, *_cells(ours)])
        if theirs:
            self._rows.append([case, self.theirs.name, *_cells(theirs)])
            self._rows.append([case, "ratio", *_ratios(ours, theirs), "", ""])
            if _contradicts(ours, theirs) or _contradicts(theirs, ours):
                self._faults.append(f"DISAGREEMENT: {case}: a bound is above the other objective.")
        for checkout, timing in ((self.ours, ours), (self.theirs, theirs)):
            if timing and timing.result is None and not timing.run.cap:
                status, said = timing.run.exit_status, timing.run.stderr.strip()[-500:]
                self._faults.append(f"FAILED: {case}, {checkout.name}, status {status}: {said}")

    def text(self) -> str:
        header = ["case", "code", "wall s", "processor s", "peak MB", "objective", "gap"]
        return "\n".join([*table_lines([header, *self._rows], text_columns=2), *self._faults])


def _cells(timing: Timing) -> list[str]:
    run, memory = timing.run, f"{timing.peak_memory_mb:,.0f}"
    if run.cap:
        # Killed ranks leave no record of their processor time.
        return [f"over {run.seconds:,.1f}", "", f"over {memory}", run.cap.replace("_", " "), ""]
    if timing.result is None:
        return ["failed", "", "", "", ""]
    is_solve = "lower_bound" in timing.result
    return [
        f"{run.seconds:,.1f}",
        f"{timing.processor_s:,.1f}",
        memory,
        format_number(timing.result["objective"] if is_solve else None, ",.0f"),
        format_number(timing.result["gap"] if is_solve else None, ".1e"),
    ]


def _ratios(ours: Timing, theirs: Timing) -> list[str]:
    wall = f"{theirs.run.seconds / ours.run.seconds:,.2f}"
    if ours.result is None or theirs.result is None:
        return [f"over {wall}" if ours.result and theirs.run.cap else "", "", ""]
    return [
        wall,
        f"{theirs.processor_s / ours.processor_s:,.2f}",
        f"{theirs.peak_memory_mb / ours.peak_memory_mb:,.2f}",
    ]


def _contradicts(bounded: Timing, planned: Timing) -> bool:
    bound = (bounded.result or {}).get("lower_bound")
    objective = (planned.result or {}).get("objective")
    if bound is None or objective is None:
        return False
    return bool(bound - objective > 1e-7 * max(abs(objective), 1.0))
