"""The extensive form as an MPS file, for any solver."""

import math
import re
import uuid
from pathlib import Path

from h2decomp.common.errors import H2DecompError, InputError
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.output_folders import atomic_write
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import load_plant, problem_of, study_of
from h2decomp.planning.user_models.solving import load_model
from h2decomp.plant.recourse import make_recourse
from h2decomp.results.money_defaults import warn_of_euro_defaults
from h2decomp.solve import highs
from h2decomp.study.files import model_study
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths

# HiGHS keeps no smaller coefficient, whatever its options.
_LEAST_ENTRY = 1e-12


def export_mps(
    study: Study | PathLike | None,
    out: PathLike,
    *,
    count: int | None = None,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    force: bool = False,
) -> Path:
    """Write the extensive form (all scenarios as one program) to an MPS file for any solver.

    The file always minimises. Its first columns are the design decisions, under their names.

    Parameters
    ----------
    study
        A `Study`, the path of a study file, or None for the built-in study. If `count` is
        given, it is the file or module of your own model instead, as for `solve_model`.
    out
        The file to write. Its name must end with `.mps`.
    count
        The number of scenarios of your own model.
    scenarios
        Scenario folders or recipes to use in place of the study's `scenarios.paths`.
    overrides
        Values for dotted study keys, such as `{"risk.beta": 0.5}`.
    force
        Replace `out` if it exists.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> export_mps("study.toml", "plant.mps")
    """
    file, notes = Path(out), Notes(world().is_root)
    resolved = study_of(study, scenarios, overrides) if count is None else None

    def export() -> Path:
        if file.suffix.lower() != ".mps":
            raise InputError(f"{file}: an MPS file's name must end with .mps. Rename it.")
        if file.exists() and not force:
            raise InputError(f"{file}: already exists. Choose another --out, or add --force.")
        if resolved:
            warn_of_euro_defaults(resolved, notes)
            plant = load_plant(resolved, Ranks(), notes)
            problem = problem_of(plant, make_recourse(plant, "auto", lambda _: None))
        else:
            as_one = {**(overrides or {}), "solver.method": "ef"}
            model = load_model(model_study(str(study), count or 0, as_one), Ranks(), notes)
            problem = model.problem
            if model.maximises:
                notes.note("The model maximises, so the file minimises its negative.")
        from h2decomp.solve.extensive_form import extensive_form

        program = extensive_form(problem)
        if lost := int((abs(program.matrix.data) <= _LEAST_ENTRY).sum()):
            notes.warn(
                f"The file leaves out {lost:,} coefficients of {_LEAST_ENTRY:g} or less. If they "
                "matter, choose units that make them larger."
            )
        # The file is in the user's own units, so it must hold numbers that are far from 1.
        solver = highs.new_highs(
            small_matrix_value=_LEAST_ENTRY, large_matrix_value=math.inf, infinite_cost=math.inf
        )
        highs.load(solver, program)
        _name(solver, problem.first_stage.names)
        _write(solver, file)
        return file

    return world().job(lambda ranks: export() if ranks.is_root else None)


def _name(solver: highs.Highs, design_names: list[str]) -> None:
    plain = [re.sub(r"[^\w.,\[\]-]", "_", name, flags=re.ASCII) for name in design_names]
    if len(set(plain)) < len(plain):
        plain = [f"{name}_{at}" for at, name in enumerate(plain)]
    program = solver.getLp()
    program.col_names_ = plain + [f"_c{at}" for at in range(len(plain), solver.getNumCol())]
    program.row_names_ = [f"_r{at}" for at in range(solver.getNumRow())]
    solver.passModel(program)


def _write(solver: highs.Highs, file: Path) -> None:
    # HiGHS chooses the format by the file's suffix.
    with atomic_write(file, f".{uuid.uuid4().hex[:8]}.partial.mps") as temporary:
        solver.writeModel(str(temporary))
        # HiGHS does not notice a full disk.
        with temporary.open("rb") as stream:
            stream.seek(max(temporary.stat().st_size - 16, 0))
            if b"ENDATA" not in stream.read():
                raise H2DecompError(f"{file}: was not written completely. Make room on the disk.")
