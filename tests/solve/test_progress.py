"""When a run stops."""

import numpy as np
import pytest

from h2decomp.solve.progress import Progress, Status


@pytest.mark.parametrize("objective", [0.0, 5.0])
def test_a_run_stalls_if_its_plan_stays_the_same_and_it_has_no_bound(objective):
    progress = Progress(1e-4, stall=(3, 0.999))
    progress.offer(np.zeros(1), objective)
    statuses = [progress.end_iteration(1.0, dict, False) for _ in range(4)]
    assert statuses == [None, None, None, Status.STALLED]
