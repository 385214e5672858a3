"""Operating characteristics: the state engine, calendar time, metrics and scenarios."""
