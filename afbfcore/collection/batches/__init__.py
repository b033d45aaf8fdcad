"""Batch runs: from a folder or a table of files to a table of results."""
