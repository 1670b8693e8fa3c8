"""Peers that only the extra `peers` installs: `pip install -e ".[peers]"`."""

import numpy as np


def mag1c_sas(cube: np.ndarray, k: np.ndarray, **options: float) -> np.ndarray:
    """The amounts of a gas in a cube of rows × columns × bands."""
    try:
        from onboard_methane_detection import mag1c_sas as peer
    except ImportError:
        raise SystemExit('Mag1c-SAS is not installed: pip install -e ".[peers]"') from None
    return peer(cube.transpose(2, 0, 1), k[None, None], **options).reshape(cube.shape[:2])
