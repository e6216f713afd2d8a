"""Follows a value from statement to statement over a solved program, for `flows`, `reads` and NULL."""
