"""A problem as files for any solver: the extensive form in MPS, or the scenarios in SMPS."""

import contextlib
import math
import os
import re
import uuid
from pathlib import Path

from h2decomp.common.errors import H2DecompError, InputError, refuse
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.output_folders import atomic_write
from h2decomp.common.ranks import Ranks
from h2decomp.frontends.smps.files import is_instance
from h2decomp.planning.project import plants_of, project_of, warn_of_euro_defaults_in_any_phase
from h2decomp.planning.setup import study_of
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.planning.user_models.loading import load_model
from h2decomp.solve.lp import highs
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.study.files import StudySource, model_study, with_overrides
from h2decomp.study.toml_files import Overrides, PathLike, Paths

# HiGHS keeps no smaller coefficient, whatever its options.
_LEAST_ENTRY = 1e-12


def export_mps(
    study: StudySource | None,
    out: PathLike,
    *,
    count: int | None = None,
    seed: int | None = None,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    force: bool = False,
) -> Path:
    """Write a problem for any solver: its extensive form as an MPS file, or SMPS files.

    The file always minimises. Its first columns are the design decisions, under their names.

    Parameters
    ----------
    study
        A `Study`, a dict, the path of a study file, or None for the built-in study. It may also be
        an SMPS instance or, if `count` is given, your own model, as for `solve_model`.
    out
        The file to write. If its name ends with `.mps`, it holds all scenarios as one program. If
        it ends with `.cor`, it is an SMPS core, with a `.tim` and a `.sto` file beside it.
    count
        The number of scenarios of your own model, or the size of an instance's sample.
    seed
        The seed of that sample.
    scenarios
        Scenario folders, recipes or a dict of tables, in place of the study's `scenarios.paths`.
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
    >>> import h2decomp
    >>> small = {"scenarios.synthetic.count": 3, "scenarios.synthetic.hours": 24}
    >>> file = h2decomp.export_mps("my-plant/study.toml", "plant.mps", overrides=small)
    """
    file, notes = Path(out), Notes(world().is_root)
    is_model = count is not None or (
        isinstance(study, str | os.PathLike) and is_instance(Path(study))
    )
    resolved = None if is_model else study_of(study, scenarios, overrides)
    if is_model and scenarios:
        notes.warn("`scenarios` has no effect, because only a study takes scenario folders.")
    if not is_model and seed is not None:
        notes.warn("`seed` has no effect on a study. Set scenarios.synthetic.seed instead.")

    def export() -> Path:
        if (suffix := file.suffix.lower()) not in (".mps", ".cor"):
            raise InputError(
                f"{file}: the name must end with .mps, for the extensive form, or with .cor, for "
                "SMPS. Rename it."
            )
        files = [file, *(file.with_suffix(one) for one in (".tim", ".sto") if suffix == ".cor")]
        refuse(
            f"{one}: already exists. Choose another --out, or add --force."
            for one in files
            if one.exists() and not force
        )
        if resolved:
            warn_of_euro_defaults_in_any_phase(resolved, notes)
            # Nothing is solved, so the quickest recourse will do, and its notes are dropped.
            quick = with_overrides(
                resolved, {"solver.recourse": "auto", "solver.method": "benders"}
            )
            plants = plants_of(quick, StudyVariants(notes), Ranks())
            problem = project_of(quick, plants, StudyVariants(Notes(is_logged=False))).problem()
        else:
            as_one = {**(overrides or {}), "solver.method": "ef"}
            model = load_model(model_study(str(study), count, as_one, seed), Ranks(), notes)
            problem = model.problem
            if model.maximises:
                notes.note("The model maximises, so the file minimises its negative.")
        if suffix == ".cor":
            _write_smps(problem, files, notes)
        else:
            _write_extensive_form(problem, file, notes)
        return file

    return world().job(lambda ranks: export() if ranks.is_root else None)


def _write_smps(problem: TwoStageProblem, files: list[Path], notes: Notes) -> None:
    from h2decomp.frontends.smps.writing import SmpsWriter
    from h2decomp.solve.methods.extensive_form.stacking import programs_of, risk_neutral_parts

    first, chances = problem.first_stage, problem.probabilities
    parts, size = risk_neutral_parts(programs_of(problem), first, chances, problem.risk)
    if problem.risk.tail_weight:
        notes.note("SMPS has only the mean, so CVaR is written with the decision _value_at_risk.")
    later = (f"_value_at_risk_{number + 1}" for number in range(1, problem.risk.phase_count))
    names = _plain([*first.names, "_value_at_risk", *later][:size])
    writer = SmpsWriter(_plain([files[0].stem])[0], parts, names, chances)
    # None replaces an earlier file until all three are whole.
    with contextlib.ExitStack() as stack:
        for file, lines in zip(files, (writer.core(), writer.time(), writer.stoch()), strict=True):
            with stack.enter_context(atomic_write(file)).open("w", encoding="ascii") as stream:
                stream.writelines(f"{line}\n" for line in lines)


def _write_extensive_form(problem: TwoStageProblem, file: Path, notes: Notes) -> None:
    from h2decomp.solve.mpisppy.extensive_form import extensive_form

    program = extensive_form(problem)
    if lost := int((abs(program.matrix.data[program.matrix.data != 0]) <= _LEAST_ENTRY).sum()):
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


def _plain(names: list[str]) -> list[str]:
    plain = [re.sub(r"[^\w.,\[\]-]", "_", name, flags=re.ASCII) for name in names]
    if len(set(plain)) < len(plain):
        return [f"{name}_{at}" for at, name in enumerate(plain)]
    return plain


def _name(solver: highs.Highs, design_names: list[str]) -> None:
    plain = _plain(design_names)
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
