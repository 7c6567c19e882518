"""Acquiring a target among everything else in the frame, and testing it for ambiguity."""
