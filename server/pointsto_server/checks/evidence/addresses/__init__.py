"""Symbolic addresses: sums of unknowns, and the conditions on them."""
