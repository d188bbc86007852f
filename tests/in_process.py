"""Commands run in the test's own process, which saves the seconds that imports take."""

import contextlib
import gc
import io
import json
import logging
import os
from subprocess import CompletedProcess
from unittest import mock

from h2decomp.cli.main import main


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
