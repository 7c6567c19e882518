"""Writing video as other people's cameras and editors do."""

from fractions import Fraction

import av

LOSSLESS = {"libx264": {"qp": "0", "preset": "ultrafast"}}


def write_frames(path, frames, codec="libx264", layout="yuv420p", *, rate=30, **marks):
    """`marks` are a field `order`, a `rotation` anticlockwise, a pixel `aspect` and a `cover`."""
    options = marks.get("options", LOSSLESS.get(codec, {}))
    if "order" in marks and codec != "ffv1":
        options = options | {"flags": "+ildct+ilme"}
    with av.open(path, "w") as container:
        if "cover" in marks:
            _add_cover(container)
        stream = container.add_stream(codec, rate, options)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = layout
        if "aspect" in marks:
            stream.codec_context.sample_aspect_ratio = marks["aspect"]
        if "rotation" in marks:
            stream.set_display_rotation(marks["rotation"], hflip=marks.get("mirror", False))
        if "cover" in marks:
            _write_cover(container)
        for number, pixels in enumerate(frames):
            kind = "rgb24" if pixels.ndim == 3 else "gray" if pixels.itemsize == 1 else "gray16le"
            picture = av.VideoFrame.from_ndarray(pixels, kind).reformat(format=layout)
            picture.pts, picture.time_base = number, Fraction(1, rate)
            picture = _marked(picture, marks["order"]) if "order" in marks else picture
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def woven(frames, order):
    """Each pair of frames as the two fields of one."""
    first, pairs = int(order == "bff"), list(zip(frames[::2], frames[1::2], strict=True))
    whole = [later.copy() for _, later in pairs]
    for frame, (earlier, _) in zip(whole, pairs, strict=True):
        frame[first::2] = earlier[first::2]
    return whole


def _marked(picture, order):
    graph = av.filter.Graph()
    size = {"width": picture.width, "height": picture.height}
    source = graph.add_buffer(**size, format=picture.format, time_base=picture.time_base)
    graph.link_nodes(source, graph.add("setfield", order), graph.add("buffersink")).configure()
    graph.push(picture)
    return graph.pull()


def _add_cover(container):
    cover = container.add_stream("mjpeg", 30)
    cover.width, cover.height, cover.pix_fmt = 32, 32, "yuvj420p"


def _write_cover(container):
    cover = container.streams[0]
    container.mux(cover.encode(av.VideoFrame(32, 32, "yuvj420p")) + cover.encode())
