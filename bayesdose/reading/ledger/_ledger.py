"""Every column accounted for: used, harmless for a reason, ignored, or doubted."""

from bayesdose.reading.cells._flags import is_blank, is_fault
from bayesdose.reading.cells._headers import meaning
from bayesdose.reading.cells._spare import Spare, Suspicion, spare_columns
from bayesdose.reading.cells._table import InputTable, quoted
from bayesdose.trial import Ledger, LedgerRow, Trial


def error_cell_doubts(table: InputTable, trial: Trial, doubted: list[Suspicion]) -> list[Suspicion]:
    """A failed formula in an unused column changes no count, but may hide what would."""
    doubts = []
    for column in spare_columns(table):
        row = next((row for row in table.rows if is_fault(row.cells[column.position])), None)
        if row and all(doubt.column != column.header for doubt in doubted):
            finding = (
                f"holds {quoted(row.cells[column.position])} in row {row.number}, a failed formula "
                "that may hide something about who counts"
            )
            supposing = "it hides nothing"
            doubts.append(column.doubt(finding, "type the value", supposing, list(trial.records)))
    return doubts


def ledger_of(table: InputTable, doubts: list[Suspicion], questions: list[str]) -> Ledger:
    """`questions` are the doubts that have no other reading."""
    roles, rows = {position: role for role, position in reversed(table.columns.items())}, []
    doubted = {doubt.column: doubt.supposing for doubt in doubts}
    for position, header in enumerate(table.header):
        column = Spare(position, header)
        texts = {column.cell(row) for row in table.rows}
        name = header or f"Column {position + 1}, with no header"
        if header in doubted:
            rows.append(LedgerRow(name, "doubted", f"Perhaps {doubted[header]}"))
        elif position in roles or position == table.study:
            rows.append(LedgerRow(name, "used", roles.get(position, "study")))
        elif position in table.ignored or meaning(header).role in table.chosen:
            rows.append(LedgerRow(name, "ignored", "As the options say"))
        elif header and any(quoted(header) in question for question in questions):
            rows.append(LedgerRow(name, "doubted", "See the doubt that names it"))
        elif header or texts - {""}:
            rows.append(LedgerRow(name, "harmless", _why_harmless(table, column, texts)))
    schedules = {text.casefold(): text for text in table.distinct("schedule")}
    only = next(iter(schedules.values())) if len(schedules) == 1 else ""
    return Ledger(tuple(rows), None if is_blank(only) else only)


def _why_harmless(table: InputTable, column: Spare, texts: set[str]) -> str:
    if len(texts) < 2:
        return "The same in every row" if texts - {""} else "Empty"
    if (role := meaning(column.header).role) and role in table:
        return f"Another column is the one to use for '{role}'"
    if column.ordinary:
        return "Its header is of the patient, the site or another endpoint"
    by_dose = {(table.dosing(row), column.cell(row)) for row in table.rows}
    if len(by_dose) == len({dose for dose, _ in by_dose}):
        return "It has one value at each dose"
    return "Its cells show no group, repeat, flag, follow-up or second dose"
