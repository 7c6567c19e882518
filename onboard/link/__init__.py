"""How messages travel: the codec, ZeroMQ and the serial line."""
