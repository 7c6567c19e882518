"""The flight program: its messages, its link and clock, and its computer's settings."""
