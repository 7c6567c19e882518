"""Testing a flight program against the protocol."""
