"""What a run amounts to: its figures, its checks and its report."""
