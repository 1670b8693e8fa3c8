"""Cases that each compile or synthesise a core. `make test` runs a few of each kind, and `make sweep` the rest."""

import os

import pytest


def swept(cases, quick):
    """Parameters for `cases`, a mapping from ids or a sequence. All but those named in `quick` are marked `sweep`."""
    cases = cases if isinstance(cases, dict) else {case: case for case in cases}
    assert quick and set(quick) <= set(cases), "`make test` must keep a case of every kind of check"
    return [
        pytest.param(case, id=str(name), marks=() if name in quick else pytest.mark.sweep)
        for name, case in cases.items()
    ]


def seeds(count, quick):
    """Those of a test of random builds. HYPERRX_BUILDS asks for more than `count`."""
    return swept(range(max(count, int(os.environ.get("HYPERRX_BUILDS", 0)))), quick)
