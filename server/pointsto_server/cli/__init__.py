"""The `pointsto` command."""
