"""The design tools. Each folder has the Python call, the text of its result, and its plot."""
