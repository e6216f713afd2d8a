"""What upkeep writes and questions read."""
