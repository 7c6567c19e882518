"""From camera frames to the pose of a nearby craft."""
