"""Counts from a data sheet, against calculations by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import hil
from groundsim.camera.readout import Readout
from groundsim.camera.sensor import Sensor
from groundsim.shapes.surface import Finish
from onboard import InputError, Landmark
from tests.support.meshes import box
from tests.support.scenes import scene
from tests.support.studio import NOTHING, craft, picture, solid, still, studio

SHEET = {"f_number": 4, "pixel_um": 5, "quantum_efficiency": 0.6, "full_well_e": 20_000}
GREEN = Sensor(
    bits=12, background=95, exposure_ms=0.5, read_noise_e=9, band_nm=(500, 600), **SHEET
)  # of 5 electrons a count
APERTURE_M2 = np.pi / 4 * (800 * 5e-6 / 4) ** 2
PHOTON_J = 6.626e-34 * 2.998e8 / 550e-9
PLATE = craft(solid(box((0, 0, 0), (9, 9, 0.01)), finish=Finish(0.25)))


def electrons_from(irradiance_w_m2, exposure_s=5e-4):
    return irradiance_w_m2 / PHOTON_J * APERTURE_M2 * exposure_s * 0.6


def test_a_matt_plate_gives_the_electrons_of_the_camera_equation():
    """The Sun gives 1.86 W/m²/nm at 550 nm, and a pixel sees 1/800² of a steradian."""
    frame = studio(PLATE, (0.6, 0, -0.8), sensor=GREEN).render(still((0, 0, 4)))
    radiance = 1.86 * 100 * 0.8 * 0.25 / np.pi
    electrons = 5.0 * (frame - 95.0)
    middle, corner = electrons[230:250, 310:330].mean(), electrons[5:15, 5:15].mean()
    print(f"a plate gives {middle / electrons_from(radiance / 800**2):.3f} of that by hand")
    assert middle == pytest.approx(electrons_from(radiance / 800**2), rel=0.05)
    assert corner / middle == pytest.approx(
        np.cos(np.arctan(np.hypot(310, 230) / 800)) ** 4, abs=0.005
    )


def test_a_star_gives_the_electrons_of_its_magnitude():
    """Magnitude 0 is 3.63e-11 W/m²/nm at 550 nm (Bessell, Castelli and Plez, 1998)."""
    sensor = replace(GREEN, exposure_ms=1000, rate_hz=1, motion_blur=False)
    stars = picture(PLATE, still((0, 0, -50)), sensor=sensor, stars=30, star_mag=(1, 1))
    labels, count = ndimage.label(stars > 1e-3)
    electrons = 5 * ndimage.sum(stars, labels, range(1, count + 1))
    v, u = np.transpose(ndimage.center_of_mass(stars, labels, range(1, count + 1)))
    slant = np.cos(np.arctan(np.hypot(u - 319.5, v - 239.5) / 800))
    share = np.median(electrons / slant) / electrons_from(3.63e-11 * 100 * 10**-0.4, 1.0)
    print(f"a star gives {share:.3f} of that by hand")
    assert share == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("range_m", [5, 50])
def test_an_led_gives_the_electrons_of_the_inverse_square_law(range_m):
    led = Landmark("led", (0, 0, 0), 0.002, normal=(0, 0, -1), intensity_w_sr=0.02)
    image = picture(craft(NOTHING, led), still((0, 0, range_m)), sensor=GREEN)
    assert 5 * image.sum() == pytest.approx(electrons_from(0.02 / range_m**2), rel=0.005)


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_noise_follows_the_photon_transfer_curve_up_to_the_full_well(bits):
    sensor = replace(
        GREEN, bits=bits, background=0.02 * 2**bits, dark_current_e_s=1e5, read_noise_e=60
    )
    gain, readout = 20_000 / (0.98 * 2**bits - 1), Readout(sensor, 90_000, np.random.default_rng(1))
    for electrons in (0, 300, 3000, 18_000):
        frame = readout.read(np.full((300, 300), electrons / gain, np.float32))
        assert frame.mean() == pytest.approx(sensor.background + (electrons + 50) / gain, rel=0.005)
        assert frame.var() == pytest.approx((60**2 + 50 + electrons) / gain**2 + 1 / 12, rel=0.03)
    for electrons in (21_000, 1e15):
        assert (
            readout.read(np.full((300, 300), electrons / gain, np.float32)) == 2**bits - 1
        ).all()


@pytest.mark.parametrize(("transfer", "grey"), [("linear", 46), ("srgb", 118), ("bt709", 104)])
def test_a_transfer_curve_gives_the_published_value_of_an_18_percent_grey(transfer, grey):
    sensor = Sensor(transfer=transfer, background=0, read_variance=0, gain=1e30)
    light = np.array([[0, 0.18 * 255, 300]], np.float32)
    assert Readout(sensor, 3, np.random.default_rng(1)).read(light).tolist() == [[0, grey, 255]]


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("separation", {"sensor": {"f_number": 2}}, "also needs pixel_um, .*, exposure_ms"),
        ("separation", {"sensor": {"transmission": 0.5}}, "also needs f_number"),
        ("separation", {"sensor": {"exposure_ms": 40}}, "at most 33.33"),
        ("separation", {"seen": {"star_mag": (4, 1)}}, "needs a sensor with a data sheet"),
        ("approach", {"sensor": {"gain": 3}}, "leave out gain"),
        ("approach", {"sensor": {"quantum_efficiency": 60}}, "from 0.0001 to 1"),
        ("approach", {"seen": {"body": 100, "earth": 0}}, "leave out body, earth"),
    ],
)
def test_a_key_that_would_have_no_effect_or_no_meaning_is_refused(name, changes, reason):
    with pytest.raises(InputError, match=reason):
        scene(name, **changes)


def test_the_camera_and_the_sensor_cannot_give_two_pitches(tmp_path):
    changes = {"camera": {"focal_mm": 8, "pixel_um": 5.3, "width": 64, "height": 48}}
    files = hil.render("approach", tmp_path, duration_s=0.2, changes=changes)
    assert hil.load_camera(files["camera"]).fx == pytest.approx(1.001 * 8000 / 5.3)  # as it is told
    with pytest.raises(InputError, match="must be the same"):
        hil.render("approach", tmp_path, changes=changes | {"sensor.pixel_um": 3})
