"""What the warnings share. Each folder builds on the one before: `addresses`, `function`, `callers`."""
