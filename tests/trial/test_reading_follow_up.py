import pytest

CLOCK = {"window": 28, "as_of": "2024-03-19"}
DATED = "id,dose,dlt,first dose,dlt date\n"


def followed(header, values):
    rows = "".join(f"{k};10;N;{value}\n" for k, value in enumerate(values.split("|")))
    return f"id;dose;dlt;{header}\n{rows}"


def started(dates):
    return followed("start", dates)


@pytest.mark.parametrize(
    ("header", "values", "window"),
    [
        ("follow_up", "40|14", 28),
        ("follow_up", "1|0,5", None),
        ("follow_up", "1|0.5", 28),
        ("follow_up", "4 weeks|14 d", 28),
        ("follow_up", "complete|50%", None),
        ("Follow-up (weeks)", "4|2", 28),
        ("FUWEEKS", "4|2", 28),
        ("Follow-up (days)", "2|1", 2),
        ("Follow-up (%)", "100|50", None),
    ],
)
def test_follow_up_is_read_on_its_own_scale(read, header, values, window):
    trial = read(followed(header, values), window=window)
    assert [patient.follow_up for patient in trial.records] == [1, 0.5]
    assert trial.pending.tolist() == [1]


@pytest.mark.parametrize(
    ("header", "values", "window", "message"),
    [
        ("follow_up", "28|14", None, "--window"),
        ("Follow-up (days)", "1|1", None, "--window"),
        ("follow_up", "1|1", 28, "another scale"),
        ("follow_up", "1.5|0.5", 28, "another scale"),
        ("follow_up", "4 weeks|2", 28, "another scale"),
        ("Follow-up (Wochen)", "4|2", 28, "another scale"),
        ("Follow-up (months)", "3|1", 28, "days, weeks or hours"),
        ("Follow-up (share)", "14", 28, "more than the whole window"),
        ("follow_up", "28|", 28, "may be pending"),
        ("follow_up", "-3", 28, "not a follow-up time"),
        ("Days since first dose", "14", 28, "--column follow_up="),
        ("DLT period completed", "Y|N", 28, "Row 3"),
    ],
)
def test_doubtful_follow_up_is_refused(refusal, header, values, window, message):
    assert message in refusal(followed(header, values), window=window)


@pytest.mark.parametrize(
    "text", ["id,dose,dlt\nA,10,Ongoing", "id,dose,dlt,evaluable\nA,10,N,pending"]
)
def test_a_pending_outcome_with_no_follow_up_has_none(read, text):
    trial = read(text)
    assert (trial.pending.tolist(), trial.records[0].follow_up) == ([1], 0)
    assert "Pending with no follow-up given, so taken as 0: A." in trial.notes


def test_an_unused_column_that_says_pending_is_pointed_out(read):
    assert "'Status' holds 'ongoing'" in read("id,dose,dlt,Status\nA,10,N,ongoing").notes[-1]


def test_each_rule_of_window_and_cut_off_is_applied_and_noted(read):
    trial = read(
        DATED + "edge,10,Y,2024-01-02,2024-01-30\nlate,10,Y,2024-01-09,2024-02-07\n"
        "unknown,10,Y,2024-03-05,2024-03-20\nblank,10,,2024-03-12,\nfuture,10,N,2024-03-20,",
        **CLOCK,
    )
    assert [(p.id, p.dlt, p.follow_up, p.start, p.onset) for p in trial.records] == [
        ("edge", True, 1, 0, 1),
        ("late", False, 1, 0.25, None),
        ("unknown", False, 0.5, 2.25, None),
        ("blank", False, 0.25, 2.5, None),
    ]
    assert {
        "A toxicity more than 28 days after the first dose is not a DLT: late.",
        "A DLT dated after the cut-off is not yet known: unknown.",
        "Left out, as first dosed after the cut-off: future.",
    } <= set(trial.notes)


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("Y,2024-03-02,2024-03-01", CLOCK, "before the first dose"),
        ("N,2024-03-02,2024-03-05", CLOCK, "there is a date"),
        ("N,,", CLOCK, "first dose is missing"),
        (",2024-01-02,", CLOCK, "outcome is blank"),
        ("pending,2024-01-02,", CLOCK, "followed for the whole window"),
        ("N,2024-03-02,", {"window": 28}, "--as-of"),
        ("N,2024-03-02,", {"as_of": "2024-03-19"}, "--window"),
        ("N,2024-03-02,", {"window": 28, "as_of": "03/04/2024"}, "not a date"),
        ("N,2024-03-02,", {"window": 0}, "above 0"),
        ("N,2024-03-02,", {"date_format": "soon"}, "use dmy"),
    ],
)
def test_dates_that_do_not_settle_a_patient_are_refused(refusal, row, options, message):
    assert message in refusal(f"{DATED}A,10,{row}", **options)


def test_a_dlt_whose_stated_day_is_after_the_window_is_refused(refusal):
    assert "day 40" in refusal("id,dose,dlt,Days to DLT\nA,10,Y,40", window=28)


def test_a_cut_off_needs_dates(refusal):
    assert "--column start=NAME" in refusal("id,dose,dlt\nA,10,N", **CLOCK)
    assert "one row a patient" in refusal("dose,n,dlt\n10,3,0", **CLOCK)


def test_dates_without_a_window_only_set_the_order(read):
    trial = read(started("2024-03-12|2024-01-02"))
    assert [patient.id for patient in trial.records] == ["1", "0"]
    assert "taken to have completed the window" in " ".join(trial.notes)


@pytest.mark.parametrize(
    ("dates", "form"),
    [
        *((text, None) for text in ("2024-03-12", "2024-03-12T09:30:00", "20240312", "45363")),
        *((text, None) for text in ("12MAR2024", "12MAR2024:09:30:00", "12-Mar-24")),
        ("March 12, 2024", None),
        ("12/03/2024|13/03/2024", None),
        ("3/12/24|3/13/24", None),
        ("12.03.2024", "dmy"),
        ("03/12/2024", "MM/DD/YYYY"),
        ("12/03/2024", "day-first"),
        ("12 03 24", "%d %m %y"),
    ],
)
def test_each_way_to_write_a_date_gives_the_same_day(read, dates, form):
    assert read(started(dates), date_format=form, **CLOCK).records[0].follow_up == 0.25


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("12/03/2024", "could be 2024-03-12 or 2024-12-03. Say which with --date-format"),
        ("24/01/15|24/02/20", "--date-format ymd"),
        ("13/03/2024|03/13/2024", "Write all dates one way"),
        ("2024-02-30", "not a full date"),
        ("2024-03", "not a full date"),
        ("23447", "not a full date"),
    ],
)
def test_a_date_that_the_file_does_not_settle_is_refused(refusal, dates, message):
    assert message in refusal(started(dates), **CLOCK)
