"""What marks a dataset as ours."""

from ris_engine.methods import Status

FORMAT_VERSION = 1
GENERATOR = "ris-engine"
STATUS_NAMES = [status.name.lower() for status in Status]
