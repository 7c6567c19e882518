"""Following a target that has been found: windows, the filter and the estimate."""
