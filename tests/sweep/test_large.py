"""Sweeps beyond the sizes at which a matrix fits into memory."""

import json

import numpy as np
import pytest

from ris_engine.model import far_field_link, isotropic_array
from ris_engine.sweep._workflow.partitions import needs

LARGE = {"spacing": 0.25, "n_elements": 16384, "angle": "corner", "gamma": 0.5}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"method": ["decoupled", "element_wise"]}, "for this method"),
        ({"method": "mine.py:shorted"}, "for this method"),
        ({"method": "decoupled", "gamma": [0, 0.1]}, "for a gamma below"),
        ({"method": "augmented_lagrangian", "network": {"group_size": 2}}, "partial network"),
    ],
)
def test_what_needs_a_large_matrix_is_refused_by_its_memory(workspace, change, cause):
    (workspace.path / "mine.py").write_text("def shorted(link):\n    return link.z_r[0].imag\n")
    workspace.configure(LARGE | change)
    message = workspace.invoke("plan", status=2)
    assert "34 GB of memory" in message
    assert cause in message


def test_a_channel_file_on_a_large_grid_gives_the_gains_of_its_directions(quick):
    n, methods = 96**2, ["decoupled", "fully_connected", "no_coupling", "ignore_mc"]
    link = far_field_link(isotropic_array(n, 0.25, rows=96), 90, 0)
    np.savez(quick.path / "h.npz", Z_DR=link.z_dr, Z_RS=link.z_rs)
    common = {"spacing": 0.25, "n_elements": n, "gamma": 2, "method": methods}
    common["array"] = {"rows": 96}
    sweeps = {"s": common | {"angle": "corner"}, "file": common | {"link": {"file": "h.npz"}}}
    (quick.path / "config.yaml").write_text(json.dumps({"sweeps": sweeps}))
    assert quick.step_through() == (8, 0, 0)
    found, expected = quick.dataset("file"), quick.dataset("s")
    assert not found["status"].any()
    np.testing.assert_allclose(found["array_gain"].values, expected["array_gain"].values, rtol=1e-9)
    assert expected["array_gain"].sel(method_name="no_coupling").item() == pytest.approx(n**2 / 36)

    # A cluster job asks for the memory of vectors, not of matrices.
    partitions = [
        path for path in quick.path.rglob("*.json") if '"longest_point"' in path.read_text()
    ]
    assert 0 < max(needs(path, 1, 1)["mem_mb"] for path in partitions) < 1000
