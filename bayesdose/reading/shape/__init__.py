"""Where the table is, what one row is, and how many drugs and escalations it holds."""
