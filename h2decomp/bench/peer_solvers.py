"""Solves an extensive form with one LP solver, and prints the outcome as JSON.

`bench` runs this module as a process of its own. Each solver stops at the study's gap, without
crossover, and keeps its own feasibility tolerances. Its dual value need not be a valid bound, so
only the objective is reported.
"""

import argparse
import importlib.util
import json
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from h2decomp.common.errors import H2DecompError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.frontends.smps.files import is_instance
from h2decomp.planning.setup import load_plant, study_of
from h2decomp.planning.user_models.loading import load_model
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.methods.extensive_form.stacking import stacked_form
from h2decomp.solve.mpisppy.extensive_form import extensive_form
from h2decomp.study.files import model_study
from h2decomp.study.schema import ModelStudy, Study
from h2decomp.study.toml_files import parse_setting

_PIQP_ITERATIONS = 10_000


def is_installed(solver: str) -> bool:
    if solver == "piqp":
        return importlib.util.find_spec("piqp") is not None
    try:
        highs.new_highs(solver=solver)
    except H2DecompError:
        return False
    return True


def highs_options(solver: str, gap: float) -> dict[str, Any]:
    """The options that stop one of HiGHS's solvers at a relative gap. Simplex cannot stop early."""
    if solver == "simplex":
        return {"solver": solver}
    if solver == "pdlp":
        # PDLP divides the gap by the sum of the primal and the dual value.
        return {"solver": solver, "pdlp_optimality_tolerance": gap / 2}
    return {"solver": solver, "ipm_optimality_tolerance": gap, "run_crossover": "off"}


def solve_study(study: Study | ModelStudy, solver: str) -> dict[str, Any]:
    """The outcome, under the names of the fields of a benchmark's row."""
    if not is_installed(solver):
        extra = "hipo" if solver == "hipo" else "peers"
        return {"status": "not_installed", "message": f"install the [{extra}] extra"}
    started = time.perf_counter()
    program = _extensive_form(study)
    if program.is_integer.any():
        return {"status": "not_applicable", "message": "it cannot solve for whole numbers"}
    built = time.perf_counter()
    gap = study.solver.gap
    outcome = _by_piqp(program, gap) if solver == "piqp" else _by_highs(program, solver, gap)
    seconds = time.perf_counter() - built
    return outcome | {"read_s": built - started, "solve_s": seconds, "master_s": seconds}


def _extensive_form(study: Study | ModelStudy) -> LinearProgram:
    if isinstance(study, ModelStudy):
        return extensive_form(load_model(study, Ranks(), Notes()).problem)
    plant = load_plant(study, Ranks(), Notes())
    parts = list(map(ScenarioPrograms(plant).program_of, plant.scenarios.held))
    return stacked_form(parts, plant.first_stage(), plant.scenarios.probabilities, plant.risk)


def is_solved(solver: highs.Highs, gap: float) -> bool:
    """HiGHS says "unknown" when the point that it was asked for fails its own, stricter, check."""
    outcome = solver.getModelStatus()
    is_within_gap = highs.has_solution(solver) and _reached_gap(solver) <= gap
    return bool(outcome == Outcome.kOptimal or (outcome == Outcome.kUnknown and is_within_gap))


def _reached_gap(solver: highs.Highs) -> float:
    """HiGHS divides by the sum of the primal and the dual value."""
    return float(2 * solver.getInfo().primal_dual_objective_error)


def _by_highs(program: LinearProgram, name: str, gap: float) -> dict[str, Any]:
    solver = highs.new_highs(**highs_options(name, gap))
    highs.load(solver, program)
    solver.run()
    outcome, info = solver.getModelStatus(), solver.getInfo()
    if not is_solved(solver, gap):
        return {"status": "gave_up", "message": solver.modelStatusToString(outcome)}
    return {
        "status": "optimal",
        "objective": info.objective_function_value,
        "gap": _reached_gap(solver),
        "iterations": info.pdlp_iteration_count if name == "pdlp" else info.ipm_iteration_count,
    }


def _by_piqp(program: LinearProgram, gap: float) -> dict[str, Any]:
    import piqp

    # A column fixed at 1 carries the offset, so that the gap is relative to the whole objective.
    size = len(program.cost) + 1
    rows = sparse.csr_matrix(program.matrix)
    rows.resize(rows.shape[0], size)
    is_equation = program.row_lower == program.row_upper
    solver = piqp.SparseSolver()
    # PIQP divides the gap by the largest of its terms, which can be far above the objective.
    solver.settings.eps_duality_gap_rel = gap / 100
    solver.settings.max_iter = _PIQP_ITERATIONS
    solver.setup(
        sparse.csc_matrix((size, size)),
        np.append(program.cost, program.offset),
        rows[is_equation].tocsc(),
        program.row_lower[is_equation],
        rows[~is_equation].tocsc(),
        program.row_lower[~is_equation],
        program.row_upper[~is_equation],
        np.append(program.lower, 1.0),
        np.append(program.upper, 1.0),
    )
    outcome = solver.solve()
    if outcome == piqp.PIQP_SOLVED and _gap_of(solver.result.info) > gap:
        solver.settings.eps_duality_gap_rel *= gap / _gap_of(solver.result.info) / 100
        outcome = solver.solve()
    info = solver.result.info
    if outcome != piqp.PIQP_SOLVED or _gap_of(info) > gap:
        return {"status": "gave_up", "message": f"{outcome.name} at a gap of {_gap_of(info):.1e}"}
    return {
        "status": "optimal",
        "objective": info.primal_obj,
        "gap": _gap_of(info),
        "iterations": info.iter,
    }


def _gap_of(info: Any) -> float:
    return float(abs(info.primal_obj - info.dual_obj) / max(abs(info.primal_obj), 1.0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=("hipo", "ipx", "pdlp", "piqp"))
    parser.add_argument("study", nargs="?")
    parser.add_argument("--scenarios", action="append", default=[])
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--count", type=int)
    parser.add_argument("--seed", type=int)
    arguments = parser.parse_args()
    keys = dict(map(parse_setting, arguments.set))
    study: Study | ModelStudy
    if arguments.study and is_instance(Path(arguments.study)):
        keys["solver.method"] = "ef"
        study = model_study(arguments.study, arguments.count, keys, arguments.seed)
    else:
        study = study_of(arguments.study, arguments.scenarios, keys)
    print(json.dumps(solve_study(study, arguments.solver)))


if __name__ == "__main__":
    main()
