"""The slider, the video and the cursors, in a real browser."""

import os

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import hil
from tests.support.browser import chromium, is_installed
from tests.support.files import INLINE

FRAMES, BLINDED = 31, 20
PATIENCE_S = 120

# Once the video has settled: its width, and how bright the frame on show is.
SHOWN = """
const video = document.querySelector("video");
if (video.seeking || video.readyState < video.HAVE_CURRENT_DATA) return null;
const canvas = new OffscreenCanvas(1, 1).getContext("2d");
canvas.drawImage(video, 20, 400, 1, 1, 0, 0, 1, 1);
return [video.videoWidth, canvas.getImageData(0, 0, 1, 1).data[1] > 128 ? "white" : "dark"];
"""
# For each plot, the pixels from the middle of its cursor to the place of a time on its axis.
CURSOR_ERRORS = """
const middle = (box) => box.left + box.width / 2;
return [...document.querySelectorAll(".axes")].map((axes) => {
  const [a, b] = [...axes.querySelectorAll(".x")].map(
    (tick) => ({ t: parseFloat(tick.textContent), x: middle(tick.getBoundingClientRect()) }));
  const x = a.x + (b.x - a.x) * (arguments[0] - a.t) / (b.t - a.t);
  return middle(axes.querySelector(".cursor").getBoundingClientRect()) - x;
});
"""


class Page:
    def __init__(self, browser, folder):
        browser.get((folder / "report.html").as_uri())
        self.browser = browser
        self.slider, self.button, self.readout = (
            browser.find_element("css selector", f"#player {tag}")
            for tag in ("input", "button", "output")
        )

    @property
    def stop(self):
        return int(self.slider.get_property("value"))

    def wait_for(self, condition):
        return WebDriverWait(self.browser, PATIENCE_S, 0.02).until(lambda _: condition())

    def shown(self):
        return self.wait_for(lambda: self.browser.execute_script(SHOWN))

    def assert_cursors_at(self, t_s, plots):
        errors_px = self.browser.execute_script(CURSOR_ERRORS, t_s)
        assert errors_px == pytest.approx([0] * plots, abs=0.5)

    def assert_clean(self):
        assert self.browser.get_log("browser") == []
        assert self.browser.execute_script("return performance.getEntriesByType('resource')") == []


@pytest.fixture(scope="module")
def browser():
    if not is_installed() and "PEEWIT_DATA" not in os.environ:
        pytest.skip("Debian's chromium and chromium-driver are not installed")
    with chromium() as browser:
        browser.set_window_size(1300, 900)
        yield browser


def test_the_video_and_every_cursor_follow_the_slider_the_plots_and_the_keys(browser, tmp_path):
    changes = {"scene.blinded_s": [[(BLINDED - 0.5) / 30, (BLINDED + 0.5) / 30]]}
    hil.run("separation", tmp_path, duration_s=FRAMES / 30, changes=changes, loop=INLINE)
    page = Page(browser, tmp_path)
    assert page.shown() == [640, "dark"]

    page.slider.send_keys(Keys.RIGHT * BLINDED)
    assert (page.readout.text, page.shown()) == ("Frame 20, 0.67 s", [640, "white"])
    page.assert_cursors_at(BLINDED / 30, plots=17)

    axes = browser.find_elements("class name", "axes")[-1]
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", axes)
    frame_px, mouse = axes.rect["width"] / (FRAMES - 1), ActionChains(browser, duration=0)
    mouse.move_to_element(axes).click().perform()
    assert (page.stop, page.shown()[1]) == (15, "dark")
    mouse.click_and_hold().move_by_offset(round(6 * frame_px), 0).release()
    mouse.move_by_offset(50, 0).perform()
    assert (page.stop, page.shown()[1]) == (BLINDED + 1, "dark")
    mouse.send_keys(Keys.LEFT).perform()
    assert (page.stop, page.shown()[1]) == (BLINDED, "white")

    page.button.click()
    page.wait_for(lambda: page.stop == FRAMES - 1)
    assert (page.button.text, page.shown()[1]) == ("Play", "dark")
    page.assert_cursors_at(1.0, plots=17)
    page.assert_clean()


def test_a_run_with_no_camera_has_the_slider_and_cursors_and_no_video(browser, tmp_path):
    hil.run("phobos", tmp_path, duration_s=2, loop=INLINE)
    page = Page(browser, tmp_path)
    assert not browser.find_elements("tag name", "video")
    page.slider.send_keys(Keys.END, Keys.LEFT, Keys.LEFT)
    assert page.readout.text == "Cycle 17, 1.70 s"
    page.assert_cursors_at(1.7, plots=4)
    page.slider.send_keys(Keys.SPACE)
    page.wait_for(lambda: page.stop == 19)
    page.assert_clean()
