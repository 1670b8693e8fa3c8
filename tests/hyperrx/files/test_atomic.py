import os

import pytest
from support.cube_files import save_envi, small_cube

from hyperrx.describe.errors import HyperrxError
from hyperrx.files.atomic import atomic_path


def write(path, inputs=()):
    with atomic_path(path, inputs) as temporary:
        temporary.write_text("new")


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), HyperrxError)]
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(raised), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise failure
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_survive(tmp_path):
    path, link = tmp_path / "out.txt", tmp_path / "link.txt"
    path.touch(0o600)
    link.symlink_to(path)
    write(link)
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


def test_no_name_of_an_input_or_its_side_file_is_written(tmp_path):
    binary = tmp_path / "cube.img"
    header = save_envi(binary, small_cube())
    before = binary.read_bytes(), header.read_bytes()
    (tmp_path / "soft").symlink_to(binary)
    (tmp_path / "hard").hardlink_to(header)
    (tmp_path / "here").symlink_to(tmp_path)
    for name in ("cube.img", "cube.hdr", "soft", "hard", "here/cube.img"):
        for source in (binary, header):
            with pytest.raises(HyperrxError, match="would replace the input"):
                write(tmp_path / name, [source])
    assert (binary.read_bytes(), header.read_bytes()) == before


def test_places_that_cannot_be_written(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in (("", "folder"), ("no/out", "does not exist"), ("pipe", "pipe"), ("x" * 300, "too long")):
        with pytest.raises(HyperrxError, match=message):
            write(tmp_path / name)


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_file_is_left_alone(tmp_path):
    (tmp_path / "out").touch(0o444)
    with pytest.raises(HyperrxError, match="permission denied"):
        write(tmp_path / "out")
