"""Many runs of one scenario, dispersed or swept, on one machine or on many."""
