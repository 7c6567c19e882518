"""`smear`: the velocity of the ground's image."""
