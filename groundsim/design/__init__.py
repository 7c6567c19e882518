"""The design tools, which work on true geometry and run on the ground."""
