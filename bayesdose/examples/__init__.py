"""Published trials and reference values that ship with the package."""
