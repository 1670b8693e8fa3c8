"""The folders under HYPERRX_DATA. Each is optional: a test that asks for one that is missing is skipped."""

import os
from pathlib import Path

import pytest

#: The page that says what each folder holds and where it comes from. `test_layout.py` checks that it does.
PAGE = "docs/evidence/scenes.md"
FOLDERS = ("scenes", "formats", "gas", "cases", "more-cases")


def data_folder(name):
    assert name in FOLDERS, f"add {name} to FOLDERS, and describe it in {PAGE}"
    if not (root := os.environ.get("HYPERRX_DATA")):
        pytest.skip(f"HYPERRX_DATA is not set: see {PAGE}")
    if not (folder := Path(root).resolve() / name).is_dir():
        pytest.skip(f"HYPERRX_DATA has no folder {name}/: see {PAGE}")
    return folder
