"""A study's data, loaded and checked."""
