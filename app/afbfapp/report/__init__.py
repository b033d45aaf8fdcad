"""Studies in words, tables and HTML: what the pages and the commands share."""
