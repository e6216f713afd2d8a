"""What callers, callees and the points-to sets add to a function's trace."""
