"""The `peewit` command in a process of its own, without waiting for the libraries each time.

Loading them takes most of a short command's time. So each process is forked from a server that has
loaded them, and nothing of Peewit's. The trials of the manual start a new interpreter instead.
"""

import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path
from subprocess import CompletedProcess

TIMEOUT_S = 300
LIBRARIES = ["av", "cv2", "matplotlib.figure", "numba", "rich.console", "typer"]
LIBRARIES += [f"scipy.{part}" for part in ("integrate", "interpolate", "spatial", "stats")]

_server = multiprocessing.get_context("forkserver")
_server.set_forkserver_preload(LIBRARIES)


def run_peewit(folder, *arguments):
    words = [str(each) for each in arguments]
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, name) for name in ("stdout", "stderr")]
        process = _server.Process(target=_main, args=(folder, words, dict(os.environ), streams))
        process.start()
        process.join(TIMEOUT_S)
        process.kill()
        process.join()
        return CompletedProcess(words, process.exitcode, *(each.read_text() for each in streams))


def _main(folder, words, environment, streams):
    os.chdir(folder)
    os.environ.update(environment)
    for descriptor, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv[1:] = words
    runpy.run_module("hil", run_name="__main__")
