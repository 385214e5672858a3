"""The doses that a plan's first keys describe, of one drug or of two."""

from bayesdose._errors import InputError, refusal
from bayesdose._values import checked
from bayesdose.plan._settings import Head
from bayesdose.trial import DRUGS, Doses, DoseSpace, Grid, Ladder, is_dose_pair, with_units


def planned_doses(head: Head) -> DoseSpace:
    """An error says which key is missing or out of place."""
    if head.doses is None and head.shape is None:
        raise refusal("doses", "needs a key 'doses'.")
    if head.doses is not None and head.shape is not None:
        raise InputError("give doses or shape, not both. shape is for doses with no names.")
    if head.shape or is_dose_pair(head.doses):
        doses = with_units(head.shape or head.doses, head.unit)
        return Grid.of(doses, head.forbidden or (), head.drugs or DRUGS)
    if head.drugs or head.forbidden:
        raise refusal(
            "doses",
            f"{'drugs' if head.drugs else 'forbidden'} is for two drugs, but doses is one drug's. "
            "Write doses = [[25, 50], [1, 2, 3]], or shape = [2, 3] for doses with no names.",
        )
    return Ladder.of(checked("doses", Doses, head.doses), checked("unit", str | None, head.unit))
