"""A small study as a dict, and its scenarios as DataFrames."""

import numpy as np
import pandas as pd

STUDY = {
    "name": "Harbour",
    "risk": {"alpha": 0.5, "beta": np.float64(0.5)},
    "ppa": {"wind": {"technology": "wind", "price_per_mwh": 55, "size_mwp": {"max": 20}}},
    "solver": {"gap": 1e-7},
}


def frames(seed=0, hours=72, start="2023-10-28"):
    """Three days by default, which hold the repeated hour of a clock change."""
    random = np.random.default_rng(seed)
    index = pd.date_range(start, periods=hours, freq="h", tz="Europe/Paris")
    ranges = {"price": (10, 150), "demand": (1, 2), "ppa_wind": (0, 1)}
    return {
        name: pd.DataFrame(random.uniform(*span, (hours, 4)), index, ["a", "b", "c", "d"])
        for name, span in ranges.items()
    }
