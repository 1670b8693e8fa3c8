import pytest
from hypothesis import settings
from serial.tools import list_ports
from support.data import data_folder

pytest_plugins = ["support.programs"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_real_boards(monkeypatch):
    """Whatever is plugged into this machine, no test finds it."""
    monkeypatch.setattr(list_ports, "comports", list)


@pytest.fixture(scope="session")
def data():
    """HYPERRX_DATA, for a test that reads the public scenes. One that reads another folder asks `data_folder`."""
    return data_folder("scenes").parent
