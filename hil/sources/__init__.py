"""Where a run's inputs come from: footage, a simulation or a recording."""
