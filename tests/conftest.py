import os
from pathlib import Path

import pytest
from hypothesis import settings
from serial.tools import list_ports

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_real_boards(monkeypatch):
    """Whatever is plugged into this machine, no test finds it."""
    monkeypatch.setattr(list_ports, "comports", list)


@pytest.fixture(scope="session")
def data():
    """The folder of public scenes and format samples."""
    folder = os.environ.get("HYPERRX_DATA")
    if not folder:
        pytest.skip("HYPERRX_DATA is not set: point it at the public scenes (docs/evidence/scenes.md)")
    return Path(folder).resolve()
