"""The `peewit` command."""

import signal
import sys

from hil.cli import smear, strips
from hil.cli.commands import app
from hil.console import notice
from onboard.link.errors import PeewitError

app.command(epilog=smear.EXAMPLE)(smear.smear)
app.command(epilog=strips.EXAMPLE)(strips.strips)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as for Ctrl-C, results kept
    try:
        app(prog_name="peewit")
    except PeewitError as error:
        notice(f"peewit: {error}")
        sys.exit(2)
    except OSError as error:
        notice(f"peewit: {error.filename or 'a file'}: {(error.strerror or str(error)).lower()}")
        sys.exit(2)
