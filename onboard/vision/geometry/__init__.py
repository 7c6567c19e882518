"""Between a pose and pixels: the lens, the target, and the solvers."""
