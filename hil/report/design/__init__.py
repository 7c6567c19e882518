"""The design tools' results, as words, JSON and plots."""
