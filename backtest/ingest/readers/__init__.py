"""Reads the files that users have, in any of the formats of docs/data.md, into series."""
