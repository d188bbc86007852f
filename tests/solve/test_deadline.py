"""HiGHS in a process of its own."""

import contextlib
import itertools
import signal
from dataclasses import replace

import numpy as np
import psutil
import pytest
from scipy import sparse

from h2decomp import H2DecompError
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.runtime import deadline

AT_LEAST_ONE_AND_A_HALF = LinearProgram(
    cost=np.array([2.0]),
    offset=1.0,
    lower=np.zeros(1),
    upper=np.full(1, 9.0),
    is_integer=np.ones(1, dtype=bool),
    matrix=sparse.csc_array([[2.0]]),
    row_lower=np.array([3.0]),
    row_upper=np.array([np.inf]),
)


def test_the_other_process_gives_the_answer_or_the_error():
    answer = deadline.solve_apart(AT_LEAST_ONE_AND_A_HALF, {}, lambda: False, 600)
    assert (answer.ending, *answer.values, answer.objective, answer.bound) == ("optimal", 2, 5, 5)
    with pytest.raises(H2DecompError, match="refuses the option nonsense"):
        deadline.solve_apart(AT_LEAST_ONE_AND_A_HALF, {"nonsense": 1}, lambda: False, 600)


def test_the_other_process_survives_stop_signals_from_its_first_moment_to_its_last():
    before, sent = set(psutil.Process().children()), []

    def signal_every_child():
        for child in set(psutil.Process().children()) - before:
            for number in (signal.SIGUSR1, signal.SIGUSR2, signal.SIGTERM, signal.SIGINT):
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.send_signal(number)
                    sent.append(number)
        return False

    answer = deadline.solve_apart(AT_LEAST_ONE_AND_A_HALF, {}, signal_every_child, 600)
    assert sent and (answer.ending, answer.objective) == ("optimal", 5)
    assert signal.SIGUSR1 not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_a_late_process_is_killed_and_claims_nothing(monkeypatch):
    monkeypatch.setattr(deadline, "_GRACE_S", 0.0)
    program = replace(AT_LEAST_ONE_AND_A_HALF, is_integer=np.zeros(1, dtype=bool))
    calls, before = itertools.count(), set(psutil.Process().children())
    answer = deadline.solve_apart(program, {}, lambda: next(calls) > 0, 600)
    assert answer == deadline.Answer("stopped") and set(psutil.Process().children()) <= before
