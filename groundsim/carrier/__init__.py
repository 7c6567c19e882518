"""The craft that carries the flight code: its body, wheels, sensors and imager."""
