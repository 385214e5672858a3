"""Figures, and one document structure rendered to HTML, Word and the terminal."""
