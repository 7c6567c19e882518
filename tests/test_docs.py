"""The manual's examples run as written, and its links lead somewhere."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest

import hil
from hil.formats.attitude.program import load_program
from hil.loop.answers import AnswerReader, Packet
from onboard.interface.control import Equip, Readings
from onboard.interface.messages import Hello
from onboard.interface.program import Program
from onboard.link.codec import decode
from onboard.link.serial.delivery import Delivery
from tests.support.examples import EXAMPLES
from tests.support.files import CHECKOUT, NO_DEADLINE_MS

PAGES = {path.name: path for path in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]}


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(), re.DOTALL)


def commands(name):
    return "".join(blocks(name, "sh")).replace("\\\n", " ").splitlines()


@pytest.mark.trial
@pytest.mark.parametrize("name", [n for n in PAGES if commands(n) and n != "tutorial.md"])
def test_the_commands_on_a_page_succeed(name, tmp_path):
    for line in commands(name):
        program, command, *options = shlex.split(line, comments=True)
        if program == "peewit":
            patience = [f"--deadline-ms={NO_DEADLINE_MS}"] * (command in ("run", "replay"))
            words = [sys.executable, "-m", "hil", command, *options, *patience]
            done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"


@pytest.mark.trial
def test_the_tutorial_works_from_start_to_end(tmp_path):
    mine = shutil.copytree(EXAMPLES, tmp_path / "mine")
    (mine / "test_controller.py").write_text(*blocks("tutorial.md", "python"))
    activated = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    printed = ""
    for line in commands("tutorial.md"):
        words = shlex.split(line)
        done = subprocess.run(words, cwd=mine, env=activated, capture_output=True, text=True)
        assert done.returncode == ("strict" in words), f"{line}\n{done.stdout}{done.stderr}"
        printed += done.stdout
        if words[1] == "new":
            with (mine / "cubesat.toml").open("a") as scenario:
                scenario.write(f"deadline_ms = {NO_DEADLINE_MS}\n")
    shown = "".join(b for b in blocks("tutorial.md", "console") if "$ " not in b).splitlines()
    assert [line for line in shown if re.split(r"; latency|\.\.\.", line)[0] not in printed] == []
    assert all((mine / each / "report.html").exists() for each in ("first", "serial", "study"))


@pytest.mark.trial
def test_the_python_example_tracks(tmp_path):
    [code] = blocks("python.md", "python")
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).startswith(
        b"tracking"
    )


def test_the_protocols_example_packets_are_a_greeting():
    end = Delivery(2, 921_600, 1000)
    end.receive(bytes.fromhex("".join(blocks("protocol.md", "text"))), 0.0)
    assert decode(end.messages[0][4:]) == (Hello("c"), 1)


def test_the_protocols_example_messages_are_valid():
    [text] = blocks("protocol.md", "json")
    messages = [json.loads(each) for each in text.strip().split("\n\n")]
    *questions, commands = messages
    assert [type(decode(msgpack.packb(each))[0]) for each in questions] == [
        Equip,
        Readings,
        Program,
    ]
    reader = AnswerReader()
    reader.note(decode(msgpack.packb(questions[0]))[0])
    readings = decode(msgpack.packb(questions[1]))[0]
    assert reader.read(Packet.of(msgpack.packb(commands), 0.0), readings).problems == ()


def test_the_example_files_are_read(tmp_path):
    (tmp_path / "camera.yaml").write_text(*blocks("inputs.md", "yaml"))
    (tmp_path / "program.toml").write_text(*blocks("closed-loop.md", "toml"))
    assert hil.load_camera(tmp_path / "camera.yaml").distortion[0] == -0.1
    assert load_program(tmp_path / "program.toml")[0].step[2].roll_deg == 30


@pytest.mark.parametrize("name", PAGES)
def test_the_files_of_the_checkout_that_a_page_names_are_there(name):
    paths = re.findall(
        r"[` ]((?:onboard|groundsim|hil|tests|bench|docs)/[\w/.-]+)`", PAGES[name].read_text()
    )
    assert [each for each in paths if "NAME" not in each and not (CHECKOUT / each).exists()] == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_a_page_and_a_heading(name):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", PAGES[name].read_text()):
        path = PAGES[name].parent / file if file else PAGES[name]
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
