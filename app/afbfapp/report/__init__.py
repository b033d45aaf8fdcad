"""A study in words, tables and HTML: what the Analyze page and the commands share."""
