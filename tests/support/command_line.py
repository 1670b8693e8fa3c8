"""Small cubes, and a way to run the command line in this process."""

import json

import numpy as np

from hyperrx.cli import main


def counts(rows=20, columns=24, bands=8, seed=0):
    """A sensor's counts, with correlated bands and three odd pixels; and the map of those."""
    random = np.random.default_rng(seed)
    mixed = random.normal(size=(rows, columns, 3)) @ random.normal(size=(3, bands))
    cube = 2000 + 120 * mixed + random.normal(0, 25, (rows, columns, bands))
    truth = np.zeros((rows, columns), bool)
    truth[[rows // 2, rows - 4, rows - 2], [3, columns // 2, columns - 3]] = True
    cube[truth] += 500 * (-1) ** np.arange(bands)
    return cube.round().astype(np.uint16), truth


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def command(capsys, *words, status=0):
    """The JSON object of `hyperrx WORDS --json`, which must be all that is on standard output."""
    capsys.readouterr()
    returned = main([*map(str, words), "--json"])
    printed = capsys.readouterr()
    assert returned == status, printed.err
    if status:
        assert printed.err.splitlines()[-1].startswith("hyperrx: ")
    return json.loads(printed.out, parse_constant=refuse_constant)
