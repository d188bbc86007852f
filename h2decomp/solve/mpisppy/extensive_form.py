"""The scenarios' Pyomo models, joined into one program by mpi-sppy."""

from typing import Any

from h2decomp.solve.lp.compiler import compile_model
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.methods.extensive_form.stacking import programs_of, stacked_form
from h2decomp.solve.problem import TwoStageProblem


def extensive_form(problem: TwoStageProblem) -> LinearProgram:
    """One process must hold all the scenarios. The design's columns come first."""
    if (model_of := problem.model_of) is None:
        return stacked_form(
            programs_of(problem), problem.first_stage, problem.probabilities, problem.risk
        )
    from h2decomp.solve.mpisppy.imports import add_risk, create_EF

    def scenario(name: str) -> Any:
        number = int(name.removeprefix("scenario"))
        model = model_of(number)
        model._mpisppy_probability = float(problem.probabilities[number])
        add_risk(model, problem.risk)
        return model

    names = [f"scenario{number}" for number in range(len(problem.scenario_names))]
    form = create_EF(names, scenario, suppress_warnings=True, nonant_for_fixed_vars=True)
    design = [form.ref_vars["ROOT", at] for at in range(len(problem.first_stage.names))]
    return compile_model(form, design).program
