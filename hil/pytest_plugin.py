"""The `peewit_bench` fixture, for a user's own tests. Installing Peewit registers it.

pytest imports this at every start, so nothing heavy is imported until a test runs.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from hil.formats.files.reading import File
    from hil.verdict.summary import Summary


class Bench:
    """`hil.run` and `hil.replay`, as tests: a check that fails, fails the test.

    Keywords are those of the call and the fields of `hil.Loop`. With `check=False`, the summary is
    returned whatever it says. Each frame's latency is one round of pytest-benchmark's.
    """

    def __init__(self, out: Path, overrides: dict[str, str], benchmark: Any) -> None:
        self.out, self._overrides, self._benchmark = out, overrides, benchmark

    def run(self, scenario: File, *, check: bool = True, **options: Any) -> Summary:
        __tracebackhide__ = True
        return self._judged("run", scenario, check, options)

    def replay(self, footage: File, *, check: bool = True, **options: Any) -> Summary:
        __tracebackhide__ = True
        return self._judged("replay", footage, check, options)

    def _judged(self, job: str, name: File, check: bool, options: dict[str, Any]) -> Summary:
        __tracebackhide__ = True
        import hil

        of_loop = {key: options.pop(key) for key in hil.Loop.__annotations__ if key in options}
        of_loop |= self._overrides
        summary = getattr(hil, job)(name, self.out, loop=hil.Loop(**of_loop), **options)
        if self._benchmark and self._benchmark.enabled:
            self._hand_over(summary)
        if check and not summary.passed:
            pytest.fail(f"{summary}\n{self.out / 'report.html'}")
        return summary

    def _hand_over(self, summary: Summary) -> None:
        from hil.formats.results.load import load_run

        frames, benchmark = load_run(self.out).frames, self._benchmark
        latencies_us = frames["latency_us"][(frames["latency_us"] > 0) & (frames["excused"] == 0)]
        # pytest-benchmark has no public way to take times that it did not measure itself.
        benchmark._mode = "peewit_bench"
        for latency_us in latencies_us.tolist():
            (benchmark.stats or benchmark._make_stats(iterations=1)).update(latency_us * 1e-6)
        kept = ("clock", "link", "slowdown", "deadline_us", "deadline_misses", "output_sha256")
        benchmark.extra_info |= {key: getattr(summary, key) for key in kept}


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("peewit").addoption
    add("--peewit-link", metavar="LINK", help="Send every peewit_bench run over this link or URL.")
    add("--peewit-software", metavar="COMMAND", help="Start this flight software for every run.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """pytest-benchmark knows its tests by this name, and `--benchmark-only` skips the rest."""
    if config.pluginmanager.hasplugin("benchmark") and config.getoption("benchmark_only"):
        for item in items:
            names = getattr(item, "fixturenames", [])
            if "peewit_bench" in names and "benchmark" not in names:
                names.append("benchmark")


@pytest.fixture
def peewit_bench(request: pytest.FixtureRequest, tmp_path: Path) -> Bench:
    """Runs or replays a scenario, and hands each frame's latency to pytest-benchmark."""
    timed = request.config.pluginmanager.hasplugin("benchmark")
    benchmark = request.getfixturevalue("benchmark") if timed else None
    given = {key: request.config.getoption(f"--peewit-{key}") for key in ("link", "software")}
    return Bench(tmp_path / "peewit", {key: each for key, each in given.items() if each}, benchmark)
