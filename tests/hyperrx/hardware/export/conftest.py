import pytest
from support.small_cores import CAUSAL

from hyperrx.hardware.export import export


@pytest.fixture(scope="session", params=["bip", "bil"])
def exported(request, tmp_path_factory):
    """The folder of an export of CAUSAL. The module is named after the interleave: rx_bip or rx_bil."""
    folder = tmp_path_factory.mktemp("an export") / f"rx_{request.param}"
    export(CAUSAL, folder, name=folder.name, interleave=request.param)
    return folder
