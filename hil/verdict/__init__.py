"""What is kept of a run, and how it is judged against its budget."""
