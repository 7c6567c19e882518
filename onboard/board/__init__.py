"""What the flight program needs of its computer: scheduling, a clock, a disk and a watchdog."""
