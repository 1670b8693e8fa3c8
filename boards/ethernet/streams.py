"""What passes between the blocks of the gigabit link."""

from amaranth.lib import data, stream

from .protocol import RESPONSE_WORDS, WORD

#: Where a datagram comes from, or goes to.
PEER = data.StructLayout({"ip": 32, "port": 16})
#: A word of a datagram, with its first byte lowest. Between two datagrams lie ten idle cycles at least.
RECEIVED = stream.Signature(data.StructLayout({"data": 8 * WORD, "last": 1, "peer": PEER}), always_ready=True)
#: The same on the way out. `length` is the datagram's, in bytes.
SENT = stream.Signature(data.StructLayout({"data": 8 * WORD, "last": 1, "peer": PEER, "length": 16}))

#: A request that awaits its reply.
QUESTION = data.StructLayout({"peer": PEER, "session": 16, "tag": 16, "yours": 1})
#: How far the session has come: `current`, `room` and `accepted` of a reply.
PROGRESS = data.StructLayout({"current": 16, "room": 16, "accepted": 32})
COUNT = range(RESPONSE_WORDS + 1)
