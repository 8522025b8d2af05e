"""From IRF files to a dataset's response."""
