"""Escalation with overdose control (Babb, Rogatko and Zacks 1998; Neuenschwander et al. 2008)."""

from dataclasses import KW_ONLY, dataclass

from bayesdose._values import Interval, Probability
from bayesdose.designs._grid_design import GridDesign
from bayesdose.designs._model_based import ModelBasedDesign
from bayesdose.designs.ewoc._clauses import CohortRules, DeclareMtd, MaxIncrease
from bayesdose.models import Model, form_of
from bayesdose.rules import BackfillSetting
from bayesdose.trial import is_dose_pair


@dataclass(frozen=True)
class EWOC(ModelBasedDesign, GridDesign):
    """Give the best dose among those unlikely to overdose, within a limit on the step up.

    With a model of two drugs it runs on their grid. Only one drug rises at a time, `from_dose`
    holds an amount for each, and "highest" means the highest posterior mean DLT rate.

    Attributes:
        overdose_cutoff: The feasibility bound. A dose is admissible if its chance of overdosing
            is at most this. If no dose is, the trial stops with no MTD, which a pessimistic
            prior can bring about without any DLT.
        band: Without it, overdosing is a rate above the target and the best dose is the highest
            admissible one. With it, overdosing is a rate above the band and the best dose is the
            one most likely to be inside it.
        max_increase: The largest step up, as a fraction of the current dose: 1.0 allows a
            doubling. Levels may be skipped inside it. Without it the limit is one level. It may be
            rows such as `{"from_dose": 50, "dlts": 1, "increase": 0.5}`, each applying from that
            current dose and that many DLTs in the trial; the smallest that applies counts.
        cohort_rules: Rows such as `{"from_dose": 20, "size": 3}` or `{"dlts": 1, "size": 3}`, by
            the next cohort's dose and the DLTs in the trial. The largest size that applies
            counts, and `cohort_size` if none does.
        declare_mtd: Stop and declare the current dose the MTD if the next cohort would stay on it
            and every condition of this table holds: at least `patients_at_dose`, `patients` and
            `dlts`; a chance of the band above `on_target`; one of the tables in `any_of`; and
            each of those in `all_of`.
        backfill: Treat patients at lower doses while the escalation waits. See `Backfill`.
    """

    _: KW_ONLY
    overdose_cutoff: Probability = 0.25
    band: Interval | None = None
    max_increase: MaxIncrease = None
    cohort_rules: CohortRules = None
    declare_mtd: DeclareMtd = None
    backfill: BackfillSetting = None

    @property
    def _two_drugs(self) -> bool:
        paired = isinstance(self.model, Model) and form_of(self.model).two_drugs
        return paired or is_dose_pair(self.doses)

    def _check(self) -> None:
        super()._check()
        self._rule.check_clauses()
