"""The `peewit` command."""

import io
import os
import signal
import sys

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


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as for Ctrl-C, results kept
    for stream in (sys.stdout, sys.stderr):  # so that a terminal without ° or µ loses only those
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if not os.access(os.environ.get("HOME", os.devnull), os.W_OK | os.X_OK):
        os.environ.setdefault("MPLCONFIGDIR", str(cache_folder() / "matplotlib"))  # or it complains
    try:
        app(prog_name="peewit")
    except PeewitError as error:
        notice(f"peewit: {error}")
        sys.exit(2)
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = "a file is where a folder should be"
        notice(f"peewit: {error.filename or 'writing the output'}: {reason}")
        sys.exit(2)
