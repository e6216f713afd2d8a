"""The search for each kind of fault in one function."""
