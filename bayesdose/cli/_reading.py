"""The command that shows how a file is read."""

from typing import Any

from bayesdose._typed import parse_doses
from bayesdose.cli._data_options import Reading
from bayesdose.cli._options import (
    Data,
    DoseText,
    Json,
    PlanPath,
    Unit,
    Window,
    grouped,
    without_flags,
)
from bayesdose.cli._output import Output


@grouped
def read(
    data: Data,
    *,
    plan: PlanPath = None,
    as_json: Json = False,
    doses: DoseText = None,
    unit: Unit = None,
    window: Window = None,
    reading: Reading,
) -> None:
    """How DATA is read: roles, patients, counts, notes and doubts. Nothing is analysed."""
    from bayesdose._json import rows
    from bayesdose.analysis import weigh_doubts
    from bayesdose.report import reading_blocks
    from bayesdose.trial import as_saved, count_columns, doses_of, further_columns, ledger_in

    flags = {"doses": doses, "unit": unit, "window": window}
    planned = None if plan is None else without_flags(plan, flags)
    trial = reading.trial(data, planned, parse_doses(doses), unit, window)
    doubts, outer = weigh_doubts(trial), doses_of(trial).outer
    counts = rows(count_columns(trial) | further_columns(trial))
    record: dict[str, Any] = {
        "source": trial.source,
        "roles": trial.roles,
        "ledger": as_saved(ledger_in(trial).rows),
        "ordered": trial.ordered,
        "patients": [row | {"level": outer(row["level"])} for row in as_saved(trial.records)],
        "doses": [row | {"level": outer(row["level"])} for row in counts],
        "notes": trial.notes,
        "doubts": doubts,
    }
    if grid := trial.grid:
        record["grid"] = {
            "drugs": grid.drugs,
            "doses": (grid.a, grid.b),
            "forbidden": grid.forbidden,
            "patients": trial.patients.reshape(grid.shape),
            "dlts": trial.dlts.reshape(grid.shape),
        }
    Output("reading", as_json).print(reading_blocks(trial, doubts), record)
