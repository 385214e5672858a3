"""Each row's dose, and the doses' order."""
