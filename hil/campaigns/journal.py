"""`journal.jsonl`: each run as it finishes, from which a campaign resumes."""

import fcntl
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from hil.campaigns.worker import Outcome
from hil.formats.files.reading import about
from hil.formats.files.signature import SOFTWARE
from onboard.interface.errors import InputError, require

VERSION = 1

_HEADING = re.compile(rb'{"version":%d,"software":"peewit [^"]*","digest":"\w+"}\n' % VERSION)


class Journal(AbstractContextManager["Journal"]):
    """It keeps in memory only where each run's line is.

    `digest` gives the campaign's, as some software would have written it.
    """

    def __init__(self, path: Path, digest: Callable[[str], str]) -> None:
        self._file, self._places = path.open("a+b"), dict[int, int]()
        self.software = SOFTWARE  # that flew its runs
        try:
            with about(path):
                self._lock()
                self._read(digest)
        except BaseException:
            self._file.close()
            raise

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __contains__(self, run: int) -> bool:
        return run in self._places

    @property
    def is_extendable(self) -> bool:
        """Runs of different code are never mixed."""
        return self.software == SOFTWARE

    def add(self, outcome: Outcome) -> None:
        self._places[outcome.run] = self._file.seek(0, os.SEEK_END)
        self._append(vars(outcome))

    def outcomes(self, count: int) -> Iterator[Outcome]:
        """Those that it has of the first `count`, in order."""
        for run in sorted(each for each in self._places if each < count):
            self._file.seek(self._places[run])
            yield Outcome(**json.loads(self._file.readline()))

    def _append(self, entry: dict[str, object]) -> None:
        self._file.write(json.dumps(entry, separators=(",", ":")).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())

    def _lock(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another campaign is writing to it") from None

    def _read(self, digest: Callable[[str], str]) -> None:
        self._forget_if_it_has_no_runs()
        place = self._file.seek(0)
        for number, line in enumerate(self._file, 1):
            if not line.endswith(b"\n") and number > 1:  # cut off as it was being written
                break
            try:
                entry = json.loads(line)
                if number == 1:
                    self._check_heading(entry, digest)
                else:
                    self._places[int(Outcome(**entry).run)] = place
            except InputError:
                raise
            except (ValueError, TypeError, KeyError):
                raise InputError(
                    f"line {number} is damaged; delete that line, or the file"
                ) from None
            place += len(line)
        if self.is_extendable:
            self._file.truncate(place)
        if place == 0:
            self._append({"version": VERSION, "software": SOFTWARE, "digest": digest(SOFTWARE)})

    def _forget_if_it_has_no_runs(self) -> None:
        """As when the flight software would not start, and has been mended since."""
        self._file.seek(0)
        if _HEADING.fullmatch(self._file.read(1000)):
            self._file.truncate(0)

    def _check_heading(self, heading: dict[str, object], digest: Callable[[str], str]) -> None:
        version, self.software = heading["version"], str(heading["software"])
        require(version == VERSION, f"it is in version {version}; this Peewit reads {VERSION}")
        require(
            heading["digest"] == digest(self.software),
            "it is of a campaign with another scenario, seed, variations or flight software; "
            "give another --out, or delete it",
        )
