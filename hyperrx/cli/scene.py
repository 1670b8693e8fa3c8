"""`hyperrx scene`: a made-up scene as a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import mode
from typing import Any

from ..describe.errors import require

INSERTION, SNR = "implanted", 20.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("output", metavar="FILE", help=".mat or .npz, with the cube as `data` and its truth as `map`")
    parser.add_argument(
        "--layout",
        choices=("panels", "farmland"),
        default="panels",
        help="25 panels on noise, or the demo's objects of many sizes in fields (default: %(default)s)",
    )
    parser.add_argument("--rows", type=int, default=200, help="default: %(default)s")
    parser.add_argument("--columns", type=int, default=200, help="default: %(default)s")
    parser.add_argument("--bands", type=int, help="of the built-in spectra (default: 189)")
    parser.add_argument("--spectra", metavar="FILE", help="five materials, and a background if there is a sixth")
    parser.add_argument("--pick", metavar="NAME", nargs="+", help="which spectra of a larger file, by name or number")
    parser.add_argument(
        "--insertion",
        choices=("implanted", "embedded"),
        default=INSERTION,
        help="panels replace the background or are added to it (default: %(default)s)",
    )
    parser.add_argument("--snr", type=float, default=SNR, help="signal-to-noise ratio (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="of the noise (default: %(default)s)")


def run(args: Namespace) -> dict[str, Any]:
    import numpy as np
    import scipy.io

    from ..files.atomic import atomic_path
    from ..files.limits import check_memory
    from ..scenes.farmland import farmland_scene
    from ..scenes.panels import panel_scene

    suffix = Path(args.output).suffix.lower()
    require(suffix in (".mat", ".npz"), f"{args.output} cannot hold a cube with its truth: end it in .mat or .npz")
    require(not args.spectra or args.bands is None, "your spectra set the band count: drop --bands")
    require(args.spectra or not args.pick, "--pick chooses from a file: give --spectra too")
    spectra, inputs = (read_materials(Path(args.spectra), args.pick), [args.spectra]) if args.spectra else (None, [])
    bands = spectra.shape[1] if spectra is not None else 189 if args.bands is None else args.bands
    check_memory("the scene", 8 * args.rows * args.columns * bands)
    if args.layout == "farmland":
        require(
            (args.spectra, args.insertion, args.snr) == (None, INSERTION, SNR),
            "--spectra, --insertion and --snr shape the panels: drop them, or --layout farmland",
        )
        cube, truth = farmland_scene(args.rows, args.columns, bands, args.seed)
    else:
        cube, truth = panel_scene(
            args.rows, args.columns, bands, spectra=spectra, insertion=args.insertion, snr=args.snr, seed=args.seed
        )
    require(suffix == ".npz" or cube.nbytes < 2**31, "a .mat file holds a cube of up to 2 GiB: write .npz")
    with atomic_path(args.output, inputs) as temporary, temporary.open("wb") as file:
        if suffix == ".mat":
            scipy.io.savemat(file, {"data": cube, "map": truth.astype(np.uint8)})
        else:
            np.savez(file, data=cube, map=truth.astype(np.uint8))
    return dict(zip(("rows", "columns", "bands"), cube.shape, strict=True)) | {
        "truth_pixels": int(truth.sum()),
        "output": args.output,
    }


def read_materials(path: Path, names: list[str] | None) -> Any:
    """The spectra as rows."""
    import numpy as np

    from ..files import Cube, read_target
    from ..files.spectra.reader import read_spectra

    found = [spectrum.values for spectrum in read_spectra(path, set())]
    if names:
        blank = Cube.from_array(np.zeros((1, 1, mode(map(len, found)))))
        found = [read_target(path, blank, variable=name) for name in names]
    require(len(found) in (5, 6), f"{len(found)} spectra from {path}: choose five or six with --pick")
    require(len(set(map(len, found))) == 1, f"the spectra in {path} differ in length: choose among them with --pick")
    return np.array(found)
