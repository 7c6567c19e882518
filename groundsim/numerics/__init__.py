"""Arrays, compiled loops and a fixed-step integrator."""
