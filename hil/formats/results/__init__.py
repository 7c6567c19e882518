"""The tables and plots that commands write, and a run's folder."""
