"""The analysis, its command line and its language server. Internal: use the `pointsto` command."""
