"""Turns C source into pointer statements. Internal: nothing here is public."""
