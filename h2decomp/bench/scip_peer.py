"""Solves an SMPS instance with SCIP's own Benders decomposition, and prints the outcome as JSON.

`bench` runs this as a process of its own: `python -m h2decomp.bench.scip_peer FILE.smps GAP`.
"""

import importlib.util
import json
import sys
from typing import Any


def solve_instance(file: str, gap: float) -> dict[str, Any]:
    if importlib.util.find_spec("pyscipopt") is None:
        return {"status": "not_installed", "message": "install the [peers] extra"}
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    [switch] = (name for name in model.getParams() if name.endswith("/usebenders"))
    model.setParams({switch: True, "limits/gap": gap})
    try:
        model.readProblem(file)
    except Exception as error:  # PySCIPOpt raises nothing more specific
        return {"status": "gave_up", "message": str(error)}
    model.optimize()
    if model.getStatus() not in ("optimal", "gaplimit"):
        return {"status": "gave_up", "message": f"SCIP says {model.getStatus()}"}
    sign = -1 if model.getObjectiveSense() == "maximize" else 1
    return {
        "status": "optimal",
        "objective": sign * model.getObjVal(),
        "gap": model.getGap(),
        "solve_s": model.getSolvingTime(),
    }


if __name__ == "__main__":
    print("\n" + json.dumps(solve_instance(sys.argv[1], float(sys.argv[2]))))
