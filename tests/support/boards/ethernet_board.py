"""The simulated ECPIX-5 that the Ethernet tests share, and a cable to it that can spoil any frame."""

from hyperrx.hardware.simulated.wire import SimulatedWire
from support.boards.rgmii_bench import DESIGN

#: Those that give `DESIGN`, with --alarm-rate and --detections-only.
OPTIONS = "--detector causal --bands 2 --input-bands 224 --lanes 2 --width 12 --memory 128 --no-targets"
#: In simulated seconds, so the first wait is 125 µs: ten datagrams.
TIMEOUT = 0.002


class Cable(SimulatedWire):
    """`to_board` turns a frame into those that arrive in its place. `to_host` does the same for a datagram."""

    def __init__(self):
        super().__init__(DESIGN)
        self.mend()

    def mend(self):
        self.to_board = self.to_host = lambda content: [content]
        self._arrived = []

    def put(self, content):
        for frame in self.to_board(content) if content else ():
            super().put(frame)

    def receive(self, seconds):
        if not self._arrived and (datagram := super().receive(seconds)):
            self._arrived = list(self.to_host(datagram))
        return self._arrived.pop(0) if self._arrived else None

    def close(self):
        """Several links may use it in turn."""

    def unplug(self):
        super().close()
