"""Keeps a project's programs up to date: reads files, extracts, links and solves."""
