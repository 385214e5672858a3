"""Bayesian dose finding for phase I cancer trials.

The names here are the public interface. Everything in the subpackages is private.
"""

from bayesdose._errors import InputError
from bayesdose._version import __version__
from bayesdose.models._average import ModelAverage
from bayesdose.models._beta_binomial import BetaBinomial
from bayesdose.models._blrm import BLRM
from bayesdose.models._diagnostics import Diagnostics, SamplingWarning
from bayesdose.models._fit import Fit, MtdSet
from bayesdose.models._logistic import LogisticModel
from bayesdose.models._model import Model
from bayesdose.models._ordered_logit import OrderedLogit
from bayesdose.models._power import PowerModel
from bayesdose.trial._trial import Patient, Trial

__all__ = [
    "BLRM",
    "BetaBinomial",
    "Diagnostics",
    "Fit",
    "InputError",
    "LogisticModel",
    "Model",
    "ModelAverage",
    "MtdSet",
    "OrderedLogit",
    "Patient",
    "PowerModel",
    "SamplingWarning",
    "Trial",
    "__version__",
]
