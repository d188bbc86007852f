"""Imports Pyomo without scipy.stats, which takes most of a second and which few jobs use.

Pyomo loads it if SciPy was imported before, and hooks the import of SciPy to load it afterwards.
It still loads it whenever it needs it itself.
"""

import sys

_hidden = sys.modules.pop("scipy", None)
try:
    import pyomo.common.dependencies  # noqa: F401
finally:
    if _hidden:
        sys.modules["scipy"] = _hidden

_finders = sys.meta_path
sys.meta_path = [one for one in _finders if not type(one).__module__.startswith("pyomo")]
try:
    import scipy  # noqa: F401
finally:
    sys.meta_path = _finders
