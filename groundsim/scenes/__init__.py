"""Whole simulations: two craft in relative motion, and a carrier in closed loop."""
