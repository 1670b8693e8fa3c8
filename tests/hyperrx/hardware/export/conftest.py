import pytest
from support.small_cores import CAUSAL

from hyperrx.hardware.export import export, package


@pytest.fixture(scope="session", params=["bip", "bil"])
def exported(request, tmp_path_factory):
    """The folder of an export of CAUSAL. The module is named after the interleave: rx_bip or rx_bil."""
    folder = tmp_path_factory.mktemp("an export") / f"rx_{request.param}"
    export(CAUSAL, folder, name=folder.name, interleave=request.param)
    return folder


@pytest.fixture
def without_verilog(monkeypatch):
    """For tests of an export's other files: the conversion takes most of its time."""

    def skipped(top, name):
        top._MustUse__used = True  # or Amaranth warns
        return ""

    monkeypatch.setattr(package, "to_verilog", skipped)
