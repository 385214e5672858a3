"""Reading a trial from a file: bytes, then a grid of text, then a table, then patients."""
