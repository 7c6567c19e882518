"""Finding and measuring spots in pixels, with no thought of what they belong to."""
