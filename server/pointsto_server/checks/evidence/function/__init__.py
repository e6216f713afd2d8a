"""What one function reads and writes, in order, known from its own text."""
