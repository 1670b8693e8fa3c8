"""Joins serial_port.v to a socket, one byte's time at a go."""

import os
import select
import socket
from collections import deque
from contextlib import suppress

import cocotb
from cocotb.triggers import Timer

#: Simulated time stands still after this many silent byte times, until the host speaks again.
DOZE = 400


@cocotb.test()
async def serve(dut):
    with socket.socket(socket.AF_UNIX) as host, suppress(ConnectionError):
        host.connect(os.environ["BOARD_SOCKET"])
        byte_ns = 100 * int(os.environ["BOARD_BIT"])
        waiting, reply = deque(), bytearray()
        send = received = silent = 0
        await Timer(byte_ns, "ns")
        while True:
            if not waiting and select.select([host], [], [], None if silent > DOZE else 0)[0]:
                if not (data := host.recv(4096)):
                    return
                waiting.extend(data)
            silent += 1
            if waiting:
                send, silent = send ^ 1, 0
                dut.to_board.value, dut.send.value = waiting.popleft(), send
            await Timer(byte_ns, "ns")
            if dut.received.value != received:
                received, silent = received ^ 1, 0
                reply.append(int(dut.to_host.value))
            if reply and (silent > 1 or len(reply) >= 32):
                host.sendall(reply)
                reply.clear()
