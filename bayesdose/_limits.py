"""Sizes past which input is refused at once."""

MAX_DOSES = 50
MAX_PATIENTS = 10_000
MAX_FILE_BYTES = 20 * 1000**2
MAX_UNPACKED_BYTES = 200 * 1000**2
