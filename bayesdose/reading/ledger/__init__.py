"""The columns that have no role, each judged harmless or doubted."""
