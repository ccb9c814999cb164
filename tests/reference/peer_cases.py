"""The inputs and outputs of the public code of Nerini et al."""

import json

import numpy as np

from ris_engine.model import Link
from tests.shared_files import shared_file


def peer_links():
    """Each case as a link, with its results: gains are ``|z|^2`` in square ohms."""
    for case in json.loads(shared_file("reference/peer_cases.json").read_text())["cases"]:
        parts = (case[name] for name in ("z_r", "z_dr", "z_rs", "z_ds"))
        yield Link(*(np.array(part["re"]) + 1j * np.array(part["im"]) for part in parts)), case
