"""Bayesian dose finding for phase I cancer trials."""

from bayesdose._errors import InputError
from bayesdose._version import __version__
from bayesdose.trial._trial import Patient, Trial

__all__ = ["InputError", "Patient", "Trial", "__version__"]
