"""Video and pictures, as grey frames with times."""
