"""The simulated camera: from the truth of one instant to the pixels of a frame."""
