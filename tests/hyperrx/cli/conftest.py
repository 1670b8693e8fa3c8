import pytest
import scipy.io
from support.command_line import counts


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with spaces in its name, which holds cube.mat."""
    folder = tmp_path / "my scenes"
    folder.mkdir()
    cube, truth = counts()
    scipy.io.savemat(folder / "cube.mat", {"data": cube, "map": truth.astype("u1")})
    monkeypatch.chdir(folder)
    return folder
