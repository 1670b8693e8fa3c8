"""A stand-in for Yosys, nextpnr and the packer, with which `build` writes a manifest at once. It imports no hyperrx."""

import json

#: The clocks that an Ethernet build has besides its core's, as `other_clocks`.
ETHERNET_CLOCKS = {"link": (70, 50), "wire": (130, 125)}


def stand_in_flow(tools, fmax, other_clocks, steps):
    """A class in the place of `Flow`, which writes into the folder `tools` and notes its syntheses in `steps`.

    The core reaches `fmax`. `other_clocks` maps a name to what that clock reaches, and needs.
    """

    class Flow:
        versions = {"yosys": "y", "nextpnr": "n"}  # noqa: RUF012

        def __init__(self, board, say):
            self.cells = board.family.cells.values()

        def synthesise(self, top, block_registers):
            top._MustUse__silence = True
            steps.append("synthesise")
            self.target = top.dividers.mhz
            (tools / "yosys.log").write_text(f"block registers: {block_registers}")
            return tools

        def route(self, netlist, seed):
            clocks = {"core": (fmax, self.target), "oscillator": (200, 25), **other_clocks}
            report = {
                "fmax": {name: {"achieved": has, "constraint": needs} for name, (has, needs) in clocks.items()},
                "utilization": {cell: {"used": 7} for cell in self.cells},
            }
            (tools / "report.json").write_text(json.dumps(report))
            (tools / "nextpnr.log").write_text("critical path")
            return tools

        def pack(self, routed, dividers):
            (tools / "top").write_text(str(dividers.mhz))
            return tools / "top"

    return Flow
