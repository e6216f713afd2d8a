"""C's memory model: objects with layouts, the locations in them, and which types can lie where."""
