"""A trial's data, and reading it from outcome strings and files."""
