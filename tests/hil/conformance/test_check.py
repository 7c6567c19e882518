"""`peewit check` lists all that a flight program breaks, at once."""

import json

import pytest

import hil
from onboard import LinkError
from tests.support.examples import EXAMPLES, python, stand_in
from tests.support.impostor import impostor, setting


def checked(scenario=None, **edits):
    with impostor(**edits) as url:
        return hil.check(scenario, loop=hil.Loop(url))


@pytest.mark.parametrize("link", ["inline", pytest.param("serial", marks=pytest.mark.trial)])
def test_peewits_own_flight_software_has_nothing_to_mend(link):
    found = hil.check(loop=hil.Loop(link))
    assert (found.roles, found.broken, found.advice) == (["controller", "tracker"], [], [])


def test_every_breach_is_listed_once():
    found = checked(
        Hello=setting(sofware="mine"),
        Commands=setting(torques_n_m=[0.0] * 2, state="fine", cycle=99),
        Pose=setting(quaternion=[2, 0, 0, 0], covariance=[1.0]),
        Health=setting(cpu_s="much"),
    )
    expected = ["Hello: unknown field 'sofware'", "2 values for 3 wheels", "'fine' is not known"]
    expected += [
        "cycle is 99",
        "quaternion has length 2",
        "covariance has 1 values",
        "Health: cpu_s",
    ]
    assert [sum(words in each for each in found.broken) for words in expected] == [1] * 7
    assert str(found).startswith("FAIL ")
    assert "breaks the protocol in 7 ways" in str(found)


def test_a_false_report_of_saturation_is_a_breach():
    found = checked("cubesat", Commands=setting(torques_n_m=[3.0] * 3, saturated=False))
    assert found.broken == ["Commands: saturated is false, yet it asks 3 of 0.001 N m wheels"]


def test_the_usual_mistakes_of_convention_get_advice():
    def reversed_torques(commands):
        commands["torques_n_m"] = [-each for each in commands["torques_n_m"]]

    def scalar_last(pose):
        pose["quaternion"] = [*pose["quaternion"][1:], pose["quaternion"][0]]

    found = checked(Commands=reversed_torques, Pose=scalar_last)
    assert found.passed
    assert "its torques speed up a tumble" in found.advice[0]
    assert "scalar first" in found.advice[1]


@pytest.mark.parametrize(
    "mistake",
    ["scalar_first=False)", pytest.param("scalar_first=True).inv()", marks=pytest.mark.trial)],
)
def test_a_misread_quaternion_gets_advice_that_does_not_blame_the_torques(mistake, tmp_path):
    source = (EXAMPLES / "pd_controller.py").read_text().replace("scalar_first=True)", mistake)
    (script := tmp_path / "mistaken.py").write_text(source)
    advice = hil.check("cubesat", loop=hil.Loop(software=python(script))).advice
    assert "scalar first and inertial from body" in advice[0]
    assert not any("tumble" in each for each in advice)


def test_a_crash_is_listed_and_the_check_goes_on(peewit):
    done = peewit("check", "--software", stand_in("crash"), "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["roles"]) == (1, ["tracker"])
    assert found["broken"][0].endswith("ZeroDivisionError: no attitude")


def test_nobody_at_the_address_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setattr("hil.loop.channel.SILENCE_S", 0.1)
    with pytest.raises(LinkError, match="no flight software"):
        hil.check("cubesat", loop=hil.Loop(f"ipc://{tmp_path}/nobody"))
