"""Time steps through the link to the flight software, by either clock."""
