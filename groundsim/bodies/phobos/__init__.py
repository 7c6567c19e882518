"""Phobos: its path round Mars, its shape and turning, and a craft's flight near it."""
