"""The flight program with a camera, while its devices fail. It flies wheels throughout."""

import random
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from groundsim.scenes.world import World
from hil.sources.simulation import closed_loop
from onboard.interface.messages import Hello, Pose
from onboard.interface.telemetry import Halt, Overview, Watch
from onboard.link.codec import encode
from onboard.link.serial.port import SerialEnd
from onboard.link.zeromq.ends import GroundEnd
from tests.support.cables import Cable, SerialCable
from tests.support.camera import DEVICE, ERROR, Hardware, Mode
from tests.support.craft import Bus, streaming
from tests.support.flight_software import answer, next_of, started, wait_until
from tests.support.flights import mission
from tests.support.scenes import scene


def held_by(pid):
    maps = Path(f"/proc/{pid}/maps").read_text().count("\n")
    return [len([*Path(f"/proc/{pid}/{part}").iterdir()]) for part in ("fd", "task")], maps


def test_a_bad_buffer_and_an_unplugged_camera_are_coasted_through_and_counted(tmp_path):
    hardware = Hardware(tmp_path, Mode("MJPG"))
    hardware.unplug()
    with (
        started("--no-realtime", f"--capture={DEVICE}", env=hardware.environment) as (_, url),
        GroundEnd(url) as link,
        GroundEnd(url, name=b"watcher") as watcher,
    ):
        bus = Bus(link)
        wait_until(lambda: bus.cycle() or bus.counters().camera_faults)  # missing from the start
        hardware.plug_in()
        with streaming(hardware, "MJPG") as spoilt:
            bus.fly_until(["tracking"])
            spoilt.append((b"", ERROR))
            wait_until(lambda: bus.cycle() or bus.counters().bad_frames)
            bus.fly_until(["tracking"])
        bus.fly_until(["coasting"])
        watcher.send(encode(Watch()))
        assert next_of(Overview, watcher).camera.problem in (
            "no such file or directory",
            "no such device",
        )
        assert next_of(Pose, watcher).status != "tracking"
        hardware.plug_in()
        with streaming(hardware, "MJPG"):
            bus.fly_until(["tracking"])
            counters = bus.counters()
    assert (counters.bad_frames, counters.camera_faults, counters.lost_frames) == (1, 2, None)
    frames = [pose.frame for pose in bus.poses]
    assert frames == sorted(set(frames))
    assert bus.poses[-1].position_m == pytest.approx((0, 0, 4), abs=0.01)


@pytest.mark.trial
def test_a_camera_that_cannot_give_the_calibrations_size_is_one_clear_line(tmp_path, clip, peewit):
    files = "--camera", clip["camera"], "--target", clip["target"], "--link=tcp://127.0.0.1:*"
    (tmp_path / "raw").write_bytes(bytes(1000))
    options = "--capture=raw", "--pixel-format=Y16", "--row-bytes=640"
    done = peewit("onboard", "--no-realtime", *files, *options)
    assert done.returncode == 2
    assert "the camera cannot be used: --row-bytes must be at least 1280" in done.stderr


@pytest.mark.trial
def test_a_camera_that_stalls_is_reopened(tmp_path):
    with (
        Hardware(tmp_path) as hardware,
        started("--no-realtime", f"--capture={DEVICE}", env=hardware.environment) as (_, url),
        GroundEnd(url) as link,
    ):
        bus = Bus(link)
        hardware.opened()
        hardware.wait_to_be_closed()
        with streaming(hardware):
            bus.fly_until(["tracking"])
            assert bus.counters().camera_faults == 1


@pytest.mark.trial
def test_a_video_plays_to_its_end_and_the_wheels_are_then_halted(clip):
    with (
        started("--no-realtime", "--capture", clip["video"]) as (process, url),
        GroundEnd(url) as link,
    ):
        scenario = mission()
        readings = next(closed_loop(World(scenario))).readings
        for message in (Hello("bus", lockstep=True), scenario.equipment, readings, scene().setup):
            link.send(encode(message))
        last = next_of(Pose, link, lambda pose: pose.frame >= 29)
        next_of(Halt, link)
        assert (process.wait(60), "stopped giving frames" in process.stderr.read()) == (2, True)
    assert last.position_m[2] == pytest.approx(3 + 0.4 * 29 / 30, abs=0.01)


@pytest.mark.trial
@pytest.mark.parametrize("serial", [False, True], ids=["connection", "port"])
def test_through_a_hundred_random_unplugs_it_flies_on_and_leaks_nothing(serial, tmp_path):
    rng, hardware, counts = random.Random(serial), Hardware(tmp_path), {"camera": 0, "link": 0}
    with ExitStack() as stack, ExitStack() as camera:
        enter = stack.enter_context
        cable = enter(SerialCable(tmp_path)) if serial else None
        listening = {"link": cable.ends[0]} if serial else {}
        process, url = enter(started(f"--capture={DEVICE}", env=hardware.environment, **listening))
        cable = cable or enter(Cable(url))
        bus = Bus(enter(SerialEnd(cable.ends[1]) if serial else GroundEnd(cable.url)))
        camera.enter_context(streaming(hardware))
        for count in range(101):
            bus.fly_until(["tracking"])
            if count == 0:
                before, maps_before = held_by(process.pid)
            if count == 100:
                break
            which = rng.choice([["camera"], ["link"], ["camera", "link"]])
            if "camera" in which:
                camera.close()
                for _ in range(rng.randrange(10)):
                    bus.cycle()
                    time.sleep(0.02)
            if "link" in which:
                cable.cut()
                time.sleep(rng.uniform(0.03, 0.3))
                cable.mend()
                while not serial and bus.link.wait(0):
                    answer(bus.link)
                if not serial:  # the link is up once poses come again, with nothing sent to it
                    next_of(Pose, bus.link)
            if "camera" in which:
                wait_until(
                    lambda: bus.cycle() or (bus.counters().camera_faults or 0) > counts["camera"]
                )
                hardware.plug_in()
                camera.enter_context(streaming(hardware))
            for each in which:
                counts[each] += 1
        counters, (after, maps_after) = bus.counters(), held_by(process.pid)
        print(counts, counters, before, after, maps_before, maps_after, len(bus.poses))
        assert (process.poll(), after) == (None, before)
        assert maps_after < maps_before + 10
        assert counters.camera_faults == counts["camera"]
        assert not serial or counters.port_faults >= 0.8 * counts["link"]
