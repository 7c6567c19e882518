"""The first byte of each kind of value in msgpack."""

SHORT = 16  # a map or an array with fewer items than this has their count in its first byte
MAP, ARRAY = 0x80, 0x90  # and a whole number under the first of these is its own first byte
LONG_ARRAY, LONG_MAP = 0xDC, 0xDE  # each followed by a count of two bytes
FALSE, BYTES, FLOAT64 = 0xC2, 0xC4, 0xCB
UINT8, UINT16, UINT32, UINT64 = range(0xCC, 0xD0)
