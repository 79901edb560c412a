"""The HTML report: its blocks, the data behind its live profiles, and its template."""
