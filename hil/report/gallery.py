"""A few frames of a run of unknown length, evenly spread, for its report."""

import cv2

from hil.loop.clocks import Exchange
from hil.outputs.annotate import annotate
from onboard.link.messages import Configure

SHOWN = 6
WIDEST_PX = 960


class Gallery:
    def __init__(self) -> None:
        self._kept: list[Exchange] = []
        self._last: list[Exchange] = []
        self._stride, self._seen = 1, 0

    def offer(self, exchange: Exchange) -> None:
        if self._seen % self._stride == 0:
            self._kept.append(exchange)
            if len(self._kept) > 4 * SHOWN:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._last = [] if self._kept[-1] is exchange else [exchange]
        self._seen += 1

    def jpegs(self, setup: Configure) -> list[bytes]:
        kept, pictures = self._kept + self._last, []
        for place in sorted({round(k * (len(kept) - 1) / (SHOWN - 1)) for k in range(SHOWN)}):
            if kept and (pose := kept[place].pose):
                picture = annotate(kept[place].shot.pixels, pose, setup)[..., ::-1]
                scale = min(WIDEST_PX / picture.shape[1], 1.0)
                small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
                pictures.append(
                    cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 88])[1].tobytes()
                )
        return pictures
