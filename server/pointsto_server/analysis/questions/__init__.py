"""One module for each question that a user can ask. They read `Results`, and never start any work."""
