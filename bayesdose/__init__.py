"""Bayesian dose finding for phase I cancer trials.

The names here are the public interface. Everything in the subpackages is private.
"""

from bayesdose._errors import InputError
from bayesdose._version import __version__
from bayesdose.analysis._analysis import Analysis, analyze
from bayesdose.analysis._audit import audit
from bayesdose.analysis._bundle import load
from bayesdose.analysis._check import Check
from bayesdose.analysis._priors import prior_summary
from bayesdose.analysis._reproduce import reproduce
from bayesdose.analysis._sensitivity import SensitivityStudy, prior_sensitivity, sensitivity_study
from bayesdose.analysis._validate import validate
from bayesdose.designs._biased_coin import BiasedCoin
from bayesdose.designs._boin import BOIN
from bayesdose.designs._ccd import CCD
from bayesdose.designs._crm import CRM
from bayesdose.designs._decision import Decision
from bayesdose.designs._design import Design
from bayesdose.designs._ewoc import EWOC
from bayesdose.designs._group_up_down import GroupUpDown
from bayesdose.designs._keyboard import Keyboard
from bayesdose.designs._mtpi import MTPI
from bayesdose.designs._penalty import Penalties, Penalty
from bayesdose.designs._rolling_six import RollingSix
from bayesdose.designs._table import TableDesign
from bayesdose.designs._three_plus_three import ThreePlusThree
from bayesdose.designs._tite_boin import TiteBOIN
from bayesdose.designs._tite_crm import TiteCRM
from bayesdose.evaluation._optimal import optimal_benchmark
from bayesdose.evaluation._pathways import pathways
from bayesdose.evaluation._sample_size import sample_size
from bayesdose.evaluation._scenarios import default_scenarios, random_scenarios
from bayesdose.evaluation._study import compare_designs, operating_characteristics
from bayesdose.evaluation._timing import Timing
from bayesdose.examples._trials import example_trial
from bayesdose.models._average import ModelAverage
from bayesdose.models._beta_binomial import BetaBinomial
from bayesdose.models._blrm import BLRM
from bayesdose.models._diagnostics import Diagnostics, SamplingWarning
from bayesdose.models._fit import Fit, MtdSet
from bayesdose.models._logistic import LogisticModel
from bayesdose.models._model import Model
from bayesdose.models._ordered_logit import OrderedLogit
from bayesdose.models._power import PowerModel
from bayesdose.plan._plan import Plan, read_plan
from bayesdose.report._plot import plot
from bayesdose.report._write import save
from bayesdose.trial._reading._read import read_trial
from bayesdose.trial._trial import Patient, Trial

__all__ = [
    "BLRM",
    "BOIN",
    "CCD",
    "CRM",
    "EWOC",
    "MTPI",
    "Analysis",
    "BetaBinomial",
    "BiasedCoin",
    "Check",
    "Decision",
    "Design",
    "Diagnostics",
    "Fit",
    "GroupUpDown",
    "InputError",
    "Keyboard",
    "LogisticModel",
    "Model",
    "ModelAverage",
    "MtdSet",
    "OrderedLogit",
    "Patient",
    "Penalties",
    "Penalty",
    "Plan",
    "PowerModel",
    "RollingSix",
    "SamplingWarning",
    "SensitivityStudy",
    "TableDesign",
    "ThreePlusThree",
    "Timing",
    "TiteBOIN",
    "TiteCRM",
    "Trial",
    "__version__",
    "analyze",
    "audit",
    "compare_designs",
    "default_scenarios",
    "example_trial",
    "load",
    "operating_characteristics",
    "optimal_benchmark",
    "pathways",
    "plot",
    "prior_sensitivity",
    "prior_summary",
    "random_scenarios",
    "read_plan",
    "read_trial",
    "reproduce",
    "sample_size",
    "save",
    "sensitivity_study",
    "validate",
]
