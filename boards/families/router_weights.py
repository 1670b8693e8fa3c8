"""How nextpnr's router2 trades delay against congestion. It has no flags for these, but reads them from the netlist."""

from typing import Any

#: By default a shared wire soon costs so much that critical wires go on detours of 3 ns. With `--router2-alt-weights`
#: its cost never rises, and the last few conflicts take hundreds of rounds. Here it rises slowly.
WEIGHTS = {"initCurrCongWeight": 5.0, "currCongWeightMult": 0.25, "histCongWeight": 0.5, "estimateWeight": 1.0}


def set_router_weights(module: dict[str, Any]) -> None:
    """Add the weights to a module, given as Yosys's JSON."""
    module.setdefault("settings", {}).update({f"router2/{name}": f"{weight:f}" for name, weight in WEIGHTS.items()})
