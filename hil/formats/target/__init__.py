"""A target's landmarks, and the pixels where another detector found them."""
