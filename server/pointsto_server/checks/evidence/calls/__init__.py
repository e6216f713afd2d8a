"""What calls do: the summary of each function, and what its callers make of its pointers."""
