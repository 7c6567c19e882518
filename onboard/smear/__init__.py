"""How the ground moves across the focal plane, and the commands that cancel it."""
