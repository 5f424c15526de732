"""The run folder on the disk."""
