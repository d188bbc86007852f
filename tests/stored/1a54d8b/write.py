"""Wrote the folder `written` from `inputs`. Run it in this folder, with the release on the path.

The files are as the release wrote them, with two exceptions. Absolute paths are made relative,
and the charts are left out, because they are large and nothing reads them.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import h2decomp as h2

OUT, STUDY, PHASES = Path("written"), "inputs/study.toml", "inputs/phases.toml"
INTERIOR = {"solver.recourse": "lp", "solver.lp_algorithm": "interior_point"}
BAKER = {"model.price": 2.5}
RUNS = {
    "benders": partial(h2.solve_study, STUDY),
    "ph": partial(h2.solve_study, STUDY, overrides={"solver.method": "ph"}),
    "phases": partial(h2.solve_study, PHASES),
    "interior": partial(h2.solve_study, "inputs/battery.toml"),
    "interior-phases": partial(h2.solve_study, PHASES, overrides=INTERIOR),
    "model": partial(h2.solve_model, "inputs/baker.py", 4, overrides=BAKER),
    "smps": partial(h2.solve_model, "inputs/instance"),
}


class KilledError(BaseException):
    pass


def interrupt(step):
    os.kill(os.getpid(), signal.SIGUSR1)


def kill_after_checkpoint(folder, step):
    if (folder / "checkpoint.npz").exists():
        raise KilledError


def command(*words):
    subprocess.run([sys.executable, "-m", "h2decomp", *map(str, words)], check=True)


def write_runs():
    for name, solve in RUNS.items():
        solve(out=OUT / name)
        # The interior point finishes in its first iteration, so only a time limit stops it.
        limit = {"solver.time_limit_s": 1e-3} if name.startswith("interior") else {}
        overrides = solve.keywords.get("overrides", {}) | limit
        solve(out=OUT / f"{name}-stopped", overrides=overrides, on_step=interrupt)
    with contextlib.suppress(KilledError):
        killed = OUT / "benders-killed"
        RUNS["benders"](out=killed, on_step=partial(kill_after_checkpoint, killed))
    h2.solve_study(STUDY, overrides={"solver.method": "ef"}, out=OUT / "ef", dispatch=True)
    h2.solve_study("inputs/component.toml", out=OUT / "component")
    h2.solve_model("inputs/instance", 5, seed=3, out=OUT / "smps-sample")
    names = ("price", "demand", "ppa_sun")
    tables = {n: np.loadtxt(f"inputs/years/{n}.csv", delimiter=",", skiprows=1) for n in names}
    h2.solve_study(STUDY, scenarios=tables, out=OUT / "given")


def write_assessments():
    for plan, prefix in (("benders", ""), ("phases", "phases-")):
        h2.evaluate_plan(OUT / plan, out=OUT / f"{prefix}evaluation")
        h2.operate_plant(OUT / plan, out=OUT / f"{prefix}operation")
        dearer = {"offtake.price_per_kg": 10}
        h2.finance_plant(OUT / f"{prefix}operation", overrides=dearer, out=OUT / f"{prefix}finance")
    h2.compare_policies(STUDY, suite="own", out=OUT / "comparison")
    h2.trace_frontier(STUDY, betas=[0, 1], out=OUT / "frontier")
    vary = {"ppa.sun.price_per_mwh": [40, 80]}
    h2.sweep_study(STUDY, vary=vary, out=OUT / "sweep")
    h2.sweep_study(STUDY, vary=vary, tornado=True, out=OUT / "tornado")
    h2.price_hydrogen("inputs/game.toml", out=OUT / "price")


def write_others():
    h2.init_study(OUT / "init")
    h2.import_scenarios("inputs/recipe.toml", out=OUT / "imported")
    h2.generate_scenarios("inputs/recipe.toml", out=OUT / "generated")
    h2.reduce_scenarios(OUT / "generated", 2, out=OUT / "reduced")
    for name in ("imported", "generated", "reduced"):
        h2.solve_study(STUDY, scenarios=OUT / name, out=OUT / f"plan-on-{name}")
    h2.describe_scenarios("inputs/years", out=OUT / "set-description")
    column = {"column": "sun", "unit": "fraction"}
    h2.describe_scenarios("inputs/download.csv", overrides=column, out=OUT / "file-description")
    h2.export_mps("inputs/baker.py", OUT / "export" / "baker.cor", count=4, overrides=BAKER)
    for source, name in ((STUDY, "bench"), ("inputs/instance", "smps-bench")):
        command("bench", source, "--methods=benders", "--peers=ef-simplex", "--out", OUT / name)


def make_portable():
    for file in sorted(OUT.rglob("*")):
        if file.suffix == ".png":
            file.unlink()
        elif file.suffix in (".toml", ".json"):
            # A study's paths are relative to its file. Those in a result only name the input.
            here = os.path.relpath(".", file.parent) if file.suffix == ".toml" else "."
            file.write_text(file.read_text().replace(str(Path.cwd()), here))


if __name__ == "__main__":
    shutil.rmtree(OUT, ignore_errors=True)
    (OUT / "export").mkdir(parents=True)
    write_runs()
    write_assessments()
    write_others()
    make_portable()
