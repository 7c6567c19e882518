"""Reports of made-up answers, such as other people's flight software might give."""

import base64
import html
import io
import re
from dataclasses import replace

import av
import numpy as np

from hil.formats.footage.frames import CameraFrame
from hil.loop.result import StepResult
from hil.loop.run import Run
from hil.report.gallery import Gallery
from hil.report.page import write_page
from hil.verdict.run_log import RunLog
from hil.verdict.summary import summarise
from onboard.interface.messages import Pose


def unrendered(source):
    """A simulation with its truth and black frames, which take no time to draw."""
    footage = source.footage
    black = np.zeros((footage.height, footage.width), np.uint8)
    truths = enumerate(source.spec.scenario.truths())
    frames = [CameraFrame(number, truth.t_s, black, truth=truth) for number, truth in truths]
    return replace(source, footage=replace(footage, frames=lambda: iter(frames)))


def searching(step):
    return (Pose(step.number, step.t_s, "searching"),)


def gallery_of(source, answer=searching):
    """`answer` gives the messages that answer a time step."""
    gallery = Gallery(source)
    for step in source.steps():
        gallery.add(StepResult(step, answer(step)))
    return gallery


def page_of(folder, source, answer, edit=lambda history: None, steps=None, **summary_fields):
    """`edit` may change the history before the page is written."""
    log, gallery = RunLog(Run(source)), Gallery(source)
    for step in source.steps() if steps is None else steps:
        result = StepResult(step, answer(step))
        log.add(result)
        gallery.add(result)
    summary = replace(summarise(log, None), **summary_fields)
    edit(log.history)
    write_page(folder / "report.html", log, summary, gallery)
    return (folder / "report.html").read_text(encoding="utf-8")


def text_of(page, element_id):
    """The words in an element, with single spaces between them."""
    inner = re.search(rf'(?s)<(\w+) id="{element_id}">(.*?)</\1>', page)[2]
    words = html.unescape(re.sub(r"<.*?>", " ", inner)).replace("\u2060", "")
    return " ".join(words.split())


def chart_titles(page):
    return [html.unescape(each).strip() for each in re.findall(r"<figcaption>([^<]*)", page)]


def webm_of(page):
    return base64.b64decode(re.search(r'data:video/webm;base64,([^"]*)', page)[1])


def decoded(webm):
    with av.open(io.BytesIO(webm)) as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
