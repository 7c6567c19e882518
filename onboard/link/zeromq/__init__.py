"""The link over ZeroMQ, and its keys."""
