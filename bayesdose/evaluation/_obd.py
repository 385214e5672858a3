"""The measures of a study whose aim is the optimal biological dose (OBD)."""

from dataclasses import dataclass

import numpy as np

from bayesdose._values import Bools, Floats
from bayesdose.designs import BOIN12, Design, boin12_rule
from bayesdose.evaluation._engine import Endings, chances
from bayesdose.evaluation._responses import Truth
from bayesdose.rules import Stop

#: They follow `MEASURES`, and replace any of the same name.
OBD_MEASURES = {
    "correct_selection": "chance of selecting a true OBD, or no dose when there is none",
    "patients_at_obd": "mean patients treated at a true OBD",
    "patients_overdosed": "mean patients treated at doses whose DLT rate is above the target",
    "patients_responding": "mean patients with a response",
    "poor_obd_allocation": "chance that the true OBD gets fewer than N/J patients",
    "no_admissible_dose": "chance of stopping because no dose within reach is admissible",
}
#: A dose whose true utility is within this many points of the best is an OBD too.
NEAR_BEST = 3


@dataclass(frozen=True)
class Aim:
    """The truth, and the design whose limits and utilities say which dose is best under it."""

    truth: Truth
    obd_design: BOIN12

    def row(self, scenario: int) -> "Aim":
        """One scenario."""
        return Aim(self.truth.row(scenario), self.obd_design)

    @property
    def utility(self) -> Floats:
        """Each dose's true mean utility."""
        rule, truth = boin12_rule(self.obd_design), self.truth
        assert rule is not None
        return rule.utility(1, truth.toxicity, truth.response, truth.both)

    @property
    def too_toxic(self) -> Bools:
        return self.truth.toxicity > self.obd_design.target + 1e-9

    @property
    def obd(self) -> Bools:
        """Whether each dose is within both limits, and the best such dose or nearly so."""
        acceptable = ~self.too_toxic & (self.truth.response >= self.obd_design.min_response - 1e-9)
        best = np.where(acceptable, self.utility, -np.inf).max(axis=-1, keepdims=True)
        return acceptable & (self.utility >= best - NEAR_BEST - 1e-9)

    def sums(self, endings: Endings, design: Design, weights: Floats) -> Floats:
        """For one scenario, weighted sums over endings of each measure and of its square."""
        obd, patients = self.obd, endings.patients
        at = patients[obd].sum(axis=0)
        rows = [
            np.append(obd, not obd.any()).take(endings.selected),
            at,
            patients[self.too_toxic].sum(axis=0),
            # A patient's dose is fixed before the response, so this has the count's mean.
            self.truth.response @ patients,
            (at * design.levels < design.max_patients) & obd.any(),
            endings.stop == Stop.NO_ADMISSIBLE_DOSE,
        ]
        values = np.array(rows, dtype=float)
        return np.array([values @ weights, values**2 @ weights])

    def exact_moments(self, endings: Endings, design: Design) -> Floats:
        """Each measure's mean and mean square, by scenario, from enumerated endings."""
        moments = [
            self.row(row).sums(endings, design, chances(endings, toxicity[None])[0])
            for row, toxicity in enumerate(self.truth.toxicity)
        ]
        return np.stack(moments, axis=1)
