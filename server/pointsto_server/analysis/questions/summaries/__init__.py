"""What each function does to memory, in terms that its callers can use. Questions and checks share it."""
