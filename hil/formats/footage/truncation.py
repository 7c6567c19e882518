"""Whether a video file ends early, in the containers whose decoders do not say so."""

from pathlib import Path

_SEGMENT = b"\x18\x53\x80\x67"
# Bytes in all, and from the sync byte on: plain, after a timecode, and before error correction.
_TS_PACKETS = ((188, 188), (192, 188), (204, 204))


def ends_early(path: Path, container: str) -> bool:
    """`container` is FFmpeg's name for it."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(256)
        if container == "asf":  # a header and then the data, each with its length after a GUID
            header = int.from_bytes(head[16:24], "little")
            file.seek(min(header + 16, size))
            return header + int.from_bytes(file.read(8), "little") > size
    if container.startswith("matroska"):
        return _segment_end(head) > size
    return container == "mpegts" and not _ends_with_a_packet(path, size)


def _ends_with_a_packet(path: Path, size: int) -> bool:
    """A capture may start anywhere, so this looks for the last packets' sync bytes."""
    with path.open("rb") as file:
        file.seek(max(size - 1024, 0))
        tail = file.read()
    return any(set(tail[-last::-step]) == {0x47} for step, last in _TS_PACKETS)


def _segment_end(head: bytes) -> int:
    """Its length has as many bytes as leading zeros and one, and is all ones if it is not known."""
    start = head.find(_SEGMENT) + len(_SEGMENT)
    if not len(_SEGMENT) <= start < len(head):
        return 0
    count = 9 - head[start].bit_length()
    unknown = (1 << 7 * count) - 1
    length = int.from_bytes(head[start : start + count]) & unknown
    return 0 if length == unknown else start + count + length
