"""The columns that have a role, as patients or counts."""
