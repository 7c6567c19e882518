"""The bodies that a carrier can orbit."""
