"""The bayesdose command."""
