"""End-of-trial analysis, sensitivity, checks and saved results."""
