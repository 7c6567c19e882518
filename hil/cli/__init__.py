"""The `peewit` command."""

import errno
import io
import os
import signal
import sys
from contextlib import suppress

from hil.cli import coverage, qso, smear, strips
from hil.cli.board import app as board_commands
from hil.cli.commands import app
from hil.cli.evidence import app as evidence_commands
from hil.console import notice
from onboard.interface.cache import cache_folder
from onboard.interface.errors import PeewitError

app.add_typer(evidence_commands)
app.add_typer(board_commands)
app.command(epilog=smear.EXAMPLE)(smear.smear)
app.command(epilog=strips.EXAMPLE)(strips.strips)
app.command(epilog=coverage.EXAMPLE)(coverage.coverage)
app.command(epilog=qso.EXAMPLE)(qso.qso)

_OUT_OF_MEMORY = (
    "the bench ran out of memory; use a camera with fewer pixels or a shorter run, "
    "or allow it more memory (see ulimit -v)"
)
# OpenCV's two errors, the loader's for a library, and Python's when a thread's stack does not fit.
_NO_MEMORY_WORDS = (
    "Insufficient memory",
    "std::bad_alloc",
    "failed to map segment",
    "can't start new thread",
)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as for Ctrl-C, results kept
    for stream in (sys.stdout, sys.stderr):  # so that a terminal without ° or µ loses only those
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if not os.access(os.environ.get("HOME", os.devnull), os.W_OK | os.X_OK):
        with suppress(OSError):  # matplotlib would complain, but a read-only board draws nothing
            os.environ.setdefault("MPLCONFIGDIR", str(cache_folder() / "matplotlib"))
    try:
        app(prog_name="peewit")
    except PeewitError as error:
        notice(f"peewit: {error}")
        sys.exit(2)
    except Exception as error:
        if _is_out_of_memory(error):
            notice(f"peewit: {_OUT_OF_MEMORY}")
            sys.exit(2)
        if not isinstance(error, OSError):
            raise
        reason = (error.strerror or str(error)).lower()
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = "a file is where a folder should be"
        notice(f"peewit: {error.filename or 'writing the output'}: {reason}")
        sys.exit(2)


def _is_out_of_memory(error: Exception) -> bool:
    """OpenCV's error is known by its words, so that no command has to load OpenCV for this."""
    return (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(words in str(error) for words in _NO_MEMORY_WORDS)
    )
