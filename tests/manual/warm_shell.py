"""A bash in which `h2decomp` does not have to import its libraries for every command.

Importing takes longer than most of the manual's examples do. So a server imports once, and forks
a new process for each command, with the caller's arguments, folder and environment. `h2decomp`
is a shell function that calls it. Launchers such as mpiexec do not see shell functions, and so
start the installed program.
"""

import contextlib
import gc
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

FUNCTIONS = r"""
warm_python() {
    local status
    printf '%s\0' "$PWD" "$@" >"$WARM_FOLDER/call"
    env -0 >"$WARM_FOLDER/env"
    echo >&"$WARM_CALLS"
    read -r -u "$WARM_REPLIES" status || return
    cat "$WARM_FOLDER/stdout"
    cat "$WARM_FOLDER/stderr" >&2
    return "$status"
}
h2decomp() { warm_python -m h2decomp "$@"; }
"""


class WarmShell:
    def __init__(self, folder, env):
        self.folder, self.env, self.server = folder, env, None

    def run(self, language, code, cwd):
        if self.server is None:
            self.server = subprocess.Popen(
                [sys.executable, __file__, self.folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**self.env, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                process_group=0,
            )
        calls, replies = pipes = self.server.stdin.fileno(), self.server.stdout.fileno()
        names = {"WARM_FOLDER": self.folder, "WARM_CALLS": calls, "WARM_REPLIES": replies}
        script = FUNCTIONS + (code if language == "sh" else 'warm_python -c "$1"')
        try:
            return subprocess.run(
                ["bash", "-eo", "pipefail", "-c", script, "bash", code],
                cwd=cwd,
                env=self.env | {name: str(value) for name, value in names.items()},
                pass_fds=pipes,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=600,
            )
        except BaseException:
            # Otherwise the late reply would be taken for that of the next command.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.server.pid, signal.SIGKILL)
            self.close()
            raise

    def close(self):
        if self.server is not None:
            self.server.communicate()
            self.server = None


def import_libraries():
    import h2decomp

    for name in h2decomp.__all__:
        getattr(h2decomp, name)
    import numba
    import plotly.graph_objects

    numba.njit(lambda: 0)()  # Numba sets up its compiler on the first call
    plotly.graph_objects.Figure().to_json()  # and Plotly its validators
    gc.freeze()


def become_the_command(folder):
    cwd, mode, target, *arguments = (folder / "call").read_text().split("\0")[:-1]
    os.environ.clear()
    os.environ.update(one.split("=", 1) for one in (folder / "env").read_text().split("\0")[:-1])
    os.chdir(cwd)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for number, name in (1, "stdout"), (2, "stderr"):
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), number)
    sys.argv = [mode, *arguments]
    del sys.path[0]
    if mode == "-m":
        runpy.run_module(target, run_name="__main__")
    else:
        sys.path.insert(0, "")
        exec(compile(target, "<example>", "exec"), {"__name__": "__main__"})


if __name__ == "__main__":
    import_libraries()
    while os.read(0, 1):
        if (child := os.fork()) == 0:
            become_the_command(Path(sys.argv[1]))
            break
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.write(1, f"{status % 256}\n".encode())
