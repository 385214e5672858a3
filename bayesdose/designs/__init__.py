"""Dose-finding designs: each rule is written once, over arrays of trial states."""
