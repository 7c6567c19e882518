"""Flight software that is not Peewit's: Peewit's own, with its answers changed on their way out."""

import msgpack

from hil.loop.connection import LinkSettings
from hil.loop.run import Run
from hil.verdict.run_log import RunLog
from hil.verdict.summary import summarise
from onboard.link.zeromq.ends import OnboardEnd
from tests.support.flight_software import serving


def impostor(**edits):
    """Serves at the URL that it yields.

    An edit is named for a type of answer, and changes that answer's fields in place. It may return
    what to send instead: a list of bytes, or of pairs of a type and fields.
    """

    class Editing(OnboardEnd):
        def send(self, data, pixels=None):
            _, kind, _, fields = msgpack.unpackb(data)
            instead = edits[kind](fields) if kind in edits else None
            for each in instead if isinstance(instead, list) else [(kind, fields)]:
                packed = each if type(each) is bytes else msgpack.packb([1, each[0], 0, each[1]])
                super().send(packed)

    return serving(Editing)


def setting(**values):
    return lambda fields: fields.update(values)


def keeping(*names):
    def edit(fields):
        for name in fields.keys() - names:
            del fields[name]

    return edit


def withheld(fields):
    return []


def verdict(source, url, realtime=False):
    """The summary of a run that leaves no files."""
    with Run(source, LinkSettings(url, realtime)) as run:
        log = RunLog(run)
        for result in run.results():
            log.add(result)
    return summarise(log, None)


def failures(summary):
    return {check.name for check in summary.checks if not check.passed}
