"""What every step shares: a table of text, and what its headers and cells can say."""
