"""The truth: orbits, a tumbling target and a camera. It shares no mathematics with flight code."""
