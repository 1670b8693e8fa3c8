import gc
import os

import pytest
from hypothesis import settings
from serial.tools import list_ports
from support.data import data_folder

pytest_plugins = ["support.programs"]

# Amaranth and Numba make millions of objects, and the collector would look through them again and again.
gc.set_threshold(200_000, 20, 20)
# The workers fill the cores, and BLAS threads burn time as they wait for one. This must precede NumPy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

#: These need Yosys, which is compiled for each machine at its first use, and little of Numba. While one worker starts
#: on them, another compiles Numba's kernels, and neither does the other's work again.
YOSYS = ("test_block_registers.py", "test_proofs.py", "test_real_floorplan.py", "test_synthesis.py")
#: These compile the shared cores for long runs. Short runs then take those models, and compile none of their own.
LONG_RUNS = ("test_ports.py",)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (item.path.name not in YOSYS, item.path.name not in LONG_RUNS))


@pytest.fixture(autouse=True)
def no_real_boards(monkeypatch):
    """Whatever is plugged into this machine, no test finds it."""
    monkeypatch.setattr(list_ports, "comports", list)


@pytest.fixture(scope="session")
def data():
    """HYPERRX_DATA, for a test that reads the public scenes. One that reads another folder asks `data_folder`."""
    return data_folder("scenes").parent
