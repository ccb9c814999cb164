import os

# Tests run side by side, each on one core.
for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ.setdefault(f"{pool}_NUM_THREADS", "1")

import pytest  # noqa: E402

from tests.workspace import Workspace  # noqa: E402


@pytest.fixture
def workspace(tmp_path):
    """A user's folder, whose name would trip careless quoting."""
    with Workspace(tmp_path / "my $weep {a} 'é'") as made:
        yield made


@pytest.fixture(scope="session")
def _client():
    from ris_engine.sweep._dask.cluster import local_client

    with local_client(1, None) as client:
        yield client


@pytest.fixture
def quick(workspace, _client, monkeypatch):
    """The same, for ``Workspace.step_through``, whose jobs then share one Dask cluster."""
    from contextlib import nullcontext

    monkeypatch.setattr(
        "ris_engine.sweep._dask.cluster.local_client", lambda *_, **__: nullcontext(_client)
    )
    monkeypatch.setattr("ris_engine.sweep._workflow.steps.start_template", lambda _: None)
    return workspace
