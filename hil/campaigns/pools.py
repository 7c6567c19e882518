"""Where a campaign's runs are flown: in this process, in local ones, or on a dask cluster."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from hil.campaigns.plan import Case
from hil.campaigns.worker import Outcome, run_case
from hil.console import notice
from onboard.interface.errors import InputError, LinkError, require

Outcomes = Generator[Outcome, None, None]

POOLS_TRIED = 3  # in a row, with no run finished
CLUSTER_BACKLOG = 512
PATIENCE_S = 30


def on_this_machine(cases: Iterable[Case], workers: int) -> Outcomes:
    """A worker that dies takes the pool with it, and a new pool flies what was unfinished."""
    if workers == 1:
        yield from map(run_case, cases)
        return
    waiting, failures = iter(cases), 0
    while True:
        unfinished: dict[int, Case] = {}
        try:
            with processes(workers) as pool:
                for outcome in _gathered(pool, waiting, unfinished, 2 * workers):
                    failures = 0
                    yield outcome
            return
        except BrokenProcessPool:
            waiting, failures = itertools.chain(unfinished.values(), waiting), failures + 1
            if failures == POOLS_TRIED:
                raise LinkError(
                    "the workers keep dying. Is memory short, or is `hil.campaign` called from a "
                    'script with no `if __name__ == "__main__":`?'
                ) from None
            notice("A worker died, so its runs are being flown again.")


def on_cluster(cases: Iterable[Case], scheduler: str) -> Outcomes:
    """The scheduler gives a dead worker's runs to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs dask; install Peewit with its `cluster` extra"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LinkError(f"no dask scheduler at {scheduler} answers: {error!s:.100}") from None
    lost = distributed.KilledWorker, distributed.client.FutureCancelledError, OSError, ImportError
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_S)
            pool = client.get_executor(pure=False)
            yield from _gathered(pool, iter(cases), {}, CLUSTER_BACKLOG)
        except (*lost, CancelledError) as error:
            reason = f"{type(error).__name__}: {error!s:.200}"
            raise LinkError(f"the cluster at {scheduler} failed with {reason}") from None


def _gathered(
    pool: Executor, waiting: Iterator[Case], unfinished: dict[int, Case], backlog: int
) -> Outcomes:
    running: set[Future[Outcome]] = set()
    while True:
        for case in itertools.islice(waiting, backlog - len(running)):
            unfinished[case.run] = case
            running.add(pool.submit(run_case, case))
        if not running:
            return
        done, running = wait(running, return_when=FIRST_COMPLETED)
        for future in sorted(done, key=lambda each: each.cancelled() or bool(each.exception())):
            outcome = future.result()
            del unfinished[outcome.run]
            yield outcome


def worker_count(asked: int | None) -> int:
    """One for each core, unless a number is asked for."""
    require(asked is None or 1 <= asked <= 1024, "--workers must be from 1 to 1,024")
    return asked or _cores()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _become_worker)
    try:
        yield pool
    finally:  # with no wait for the runs in hand, which a later call will fly again
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _become_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    threading.Thread(target=end_with_parent, daemon=True).start()
