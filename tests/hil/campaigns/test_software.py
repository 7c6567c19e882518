"""A campaign of a user's flight software."""

import shlex
import shutil

import pytest

import hil
from onboard import InputError, LinkError
from tests.support import stand_in as program
from tests.support.examples import python, stand_in
from tests.support.files import summary_of


def campaign(out, command, vary=("duration_s=1.6",), **options):
    loop = hil.Loop(software=command, **options)
    return hil.campaign("cubesat", out, runs=1, vary=vary, loop=loop)


def test_slow_software_fails_and_the_worst_runs_command_starts_it_again(tmp_path):
    vary = ["duration_s=1.6", f"budget={{deadline_ms={900 * program.BUSY_S}}}"]
    summary = campaign(tmp_path, command := stand_in("hungry"), vary)
    assert summary.failures == {"deadline_misses": 1}
    assert f"--software={command}" in shlex.split(summary.worst[0].command)
    assert "<th>Software under test</th><td>stand-in<" in (tmp_path / "report.html").read_text()


def test_a_crash_fails_its_run_and_its_output_is_kept(tmp_path):
    assert campaign(tmp_path, stand_in("crash")).failures == {"errors": 1}
    assert "Traceback" in (tmp_path / "software.log").read_text()


def test_changed_software_never_inherits_earlier_runs(tmp_path):
    script, out = tmp_path / "mine.py", tmp_path / "out"
    script.write_text("raise SystemExit('not written yet')")
    with pytest.raises(LinkError, match="not written yet"):
        campaign(out, python(script))
    assert not summary_of(out)["passed"]

    shutil.copy(program.__file__, script)
    assert campaign(out, python(script)).runs == 1
    script.write_text(script.read_text() + "# mended\n")
    with pytest.raises(InputError, match=r"another .* flight software"):
        campaign(out, python(script))


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        (stand_in(), {"link": "tcp://127.0.0.1:5750"}, "makes its own link"),
        (stand_in(), {"clock": "realtime"}, "runs in lockstep"),
        (None, {"link": "serial"}, "only with --software"),
    ],
    ids=["a URL", "real time", "no software"],
)
def test_an_option_that_a_campaign_cannot_honour_is_refused(command, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        campaign(tmp_path, command, **options)
