"""A live trial's responses, as a rule that doses by them sees them."""

import numpy as np

from bayesdose._errors import InputError
from bayesdose._values import Ints
from bayesdose.trial import Trial, dose_name, with_stated_responses


def response_counts(trial: Trial) -> dict[str, Ints]:
    """The fields of `States` for response, among the patients who are evaluable for DLT.

    Totals give the fewest patients who can have had both outcomes. `require_matched` refuses
    those where that would matter.
    """
    if trial.response_totals is not None:
        responses = np.minimum(trial.responses, trial.patients)
        both = np.maximum(responses + trial.dlts - trial.patients, 0)
        unassessed = np.maximum(trial.patients - trial.assessed, 0)
    else:
        responses, both, unassessed = np.zeros((3, trial.levels), int)
        for patient in with_stated_responses(trial).records:
            if patient.evaluable:
                responses[patient.level - 1] += bool(patient.response)
                both[patient.level - 1] += bool(patient.response and patient.dlt)
                unassessed[patient.level - 1] += patient.response is None
    return {
        "responses": responses[:, None],
        "both": both[:, None],
        "unassessed": unassessed[:, None],
    }


def require_matched(trial: Trial, needs_pairs: bool) -> None:
    """Refuse totals from which the patients' utilities cannot be summed."""
    if trial.response_totals is None:
        return
    for level, (responses, assessed) in enumerate(trial.response_totals, start=1):
        patients, dlts = int(trial.patients[level - 1]), int(trial.dlts[level - 1])
        if assessed > patients:
            raise InputError(
                f"At {dose_name(trial, level)}, {assessed} patients were assessed for response but "
                f"{patients} for DLT. BOIN12 needs both outcomes of the same patients: give one "
                "row a patient."
            )
        if needs_pairs and 0 < responses < patients and 0 < dlts < patients:
            raise InputError(
                f"Totals do not say how many patients at {dose_name(trial, level)} had both a "
                "response and a DLT. That matters unless utility_neither and utility_both sum to "
                "100. Give one row a patient."
            )
