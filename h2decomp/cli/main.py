"""The entry point. It turns every failure into one message and an exit status."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence

from h2decomp.cli.console import EXIT_BAD_INPUT, EXIT_DONE, EXIT_FAILED, Console
from h2decomp.cli.parser import build_parser
from h2decomp.common.errors import H2DecompError, InputError, unexpected
from h2decomp.common.launch import launched_rank, world
from h2decomp.common.progress_line import progress_scope

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    # Jobs keep BLAS to one thread, so it need not start any others.
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    # Imports make half a million objects that live to the end; searching them costs a second.
    gc.set_threshold(200_000)
    console = Console(is_root=launched_rank() == 0)
    logger = logging.getLogger("h2decomp")
    logger.setLevel(logging.INFO)
    logger.addHandler(console)
    try:
        return _run(argv, console)
    except InputError as error:
        console.print_message("\n".join(f"Error: {problem}" for problem in error.problems))
        return EXIT_BAD_INPUT
    except H2DecompError as error:
        console.print_message(f"Error: {error}")
        return EXIT_FAILED
    except BrokenPipeError:
        # The reader has left, as `head` does. Keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except (Exception, KeyboardInterrupt) as error:
        return _abort(error, console)
    finally:
        logger.removeHandler(console)
        atexit.register(gc.freeze)


def _run(argv: Sequence[str] | None, console: Console) -> int:
    arguments = build_parser().parse_args(argv)
    console.is_root = world().is_root
    # A summary ends with the warnings, so they need not be shown twice.
    console.shows_warnings = arguments.json or not arguments.has_summary
    with progress_scope(is_wanted=not arguments.json):
        return arguments.run(arguments, console) or EXIT_DONE


def _abort(error: BaseException, console: Console) -> int:
    """Report an error that the other ranks may not have seen, and abort them too."""
    console.is_root = True
    if isinstance(error, KeyboardInterrupt):
        console.print_message("Interrupted. A solve with --out can be continued with --resume.")
    else:
        console.print_message(f"Error: {unexpected(error)}")
    if "mpi4py.MPI" in sys.modules and world().size > 1:
        world().comm.Abort(EXIT_FAILED)
    return EXIT_FAILED
