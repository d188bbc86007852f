"""Commands that share a process, which saves the seconds that imports take."""

import contextlib
import gc
import io
import json
import logging
import os
import sys
from pathlib import Path
from subprocess import CompletedProcess, run
from unittest import mock

from h2decomp.cli.main import main
from h2decomp.common.launch import world


def run_here(*arguments, cwd="."):
    """Like `helpers.run`. It undoes the settings that a command makes for its whole process."""
    out, err, logger = io.StringIO(), io.StringIO(), logging.getLogger("h2decomp")
    with contextlib.ExitStack() as undo:
        undo.callback(gc.set_threshold, *gc.get_threshold())
        undo.callback(logger.setLevel, logger.level)
        undo.enter_context(mock.patch.dict(os.environ))
        undo.enter_context(contextlib.chdir(cwd))
        undo.enter_context(contextlib.redirect_stdout(out))
        undo.enter_context(contextlib.redirect_stderr(err))
        status = main(list(map(str, arguments)))
    return CompletedProcess(arguments, status, out.getvalue(), err.getvalue())


def json_here(*arguments):
    done = run_here(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def json_on_ranks(ranks, *commands):
    """Run the commands one after another in a single MPI job, and return what each printed."""
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)]
    given = json.dumps([list(map(str, command)) for command in commands])
    job = [*launcher, sys.executable, __file__, given]
    done = run(job, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    return json.loads(done.stdout)


if __name__ == "__main__":
    runs = [run_here(*command, "--json") for command in json.loads(sys.argv[1])]
    assert not any(one.returncode for one in runs), [one.stderr for one in runs]
    if world().is_root:
        print(json.dumps([json.loads(one.stdout) for one in runs]))
    else:
        assert not any(one.stdout for one in runs)
