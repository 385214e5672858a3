"""What a model borrowed from other trials, and what that did to the answer."""

from bayesdose.analysis.results._record import Real, Result
from bayesdose.analysis.results._sensitivity import Curves, Run


class Estimate(Result):
    """The DLT rate at one dose: its mean and equal-tailed interval."""

    mean: Real
    lower: Real
    upper: Real


class BorrowedTrial(Result):
    """Another trial. `alone` is what it says with no borrowing; `weight` is a power prior's."""

    name: str
    doses: list[str]
    patients: list[int]
    dlts: list[int]
    weight: float | None
    alone: Estimate
    same_as_trial: bool
    file: str | None
    notes: list[str]
    doubts: list[str]


class BorrowedPrior(Result):
    """A prior that borrows. Estimates and worth, in patients, are of the dose at `level`.

    `weight` is the prior chance that history applies or, if not `adaptive`, its mean power.
    """

    title: str
    level: int
    width: float
    sources: list[BorrowedTrial]
    weight: float
    adaptive: bool
    estimate: Estimate
    plain_estimate: Estimate
    worth: Real
    plain_worth: Real


class Holding(Result):
    """The MTD over one setting of how much is borrowed. `value` is the one analysed."""

    setting: str
    value: float | None
    ranges: list[Run]


class Borrowing(Result):
    """One model's borrowing. `without` is the whole decision taken again with none.

    `log_bayes_factor` is for history applying, against no borrowing.
    """

    prior: BorrowedPrior
    mtd_level: int | None
    posterior: Estimate
    posterior_weight: float
    log_bayes_factor: Real
    conflict: bool
    without: Curves
    holding: list[Holding]
