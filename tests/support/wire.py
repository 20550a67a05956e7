"""The protocol of docs/protocol.md over bare sockets, so that tests can also get it wrong."""

import atexit
import hmac
import importlib
import re
import secrets
import shutil
import socket
import ssl
import struct
import subprocess
import sys
import tempfile

from harness import HANG_SECONDS, ROOT

GENERATED = tempfile.mkdtemp(prefix="tieline-proto-")
atexit.register(shutil.rmtree, GENERATED)
subprocess.run(
    ["protoc", f"-I{ROOT}/proto", f"--python_out={GENERATED}", *ROOT.glob("proto/*.proto")],
    check=True,
)
sys.path.append(GENERATED)
control, envelope, job, peer, result = (
    importlib.import_module(f"{name}_pb2")
    for name in ("control", "envelope", "job", "peer", "result")
)

REQ_GREETING = b"\0SP\0\0\x30\0\0"
STOP = control.Request(stop=control.Stop()).SerializeToString()


def program_under(heading):
    """The Python code in a section of docs/protocol.md."""
    section = (ROOT / "docs/protocol.md").read_text().split(f"\n## {heading}\n")[1]
    return re.search(r"```python\n(.*?)```", section, re.S)[1]


def seal(frame, key, version=1):
    packed = frame.SerializeToString()
    mac = hmac.digest(key, packed, "sha256")
    return envelope.Envelope(version=version, frame=packed, mac=mac).SerializeToString()


def unseal(message):
    return envelope.Frame.FromString(envelope.Envelope.FromString(message).frame)


def messages(stream):
    """The whole messages in one recorded direction of a connection."""
    stream, at = bytes(stream), len(REQ_GREETING)
    while at + 8 <= len(stream):
        end = at + 8 + int.from_bytes(stream[at : at + 8], "big")
        if end <= len(stream):
            yield stream[at + 12 : end]
        at = end


def read_key(path):
    return bytes.fromhex(path.read_text())


def connect(fleet, area, keys=None, tls=True):
    """A connection that trusts the fleet's CA and shows the certificate in `keys`, if any."""
    stream = socket.create_connection((fleet.host, fleet.ports[area]), HANG_SECONDS / 4)
    if not tls:
        return stream
    context = ssl.create_default_context(cafile=fleet.path(area, "keys/ca.pem"))
    if keys:
        context.load_cert_chain(keys / "certificate.pem", keys / "private.key")
    return context.wrap_socket(stream, server_hostname=f"area-{area}.tieline")


class Session:
    def __init__(self, stream, sender, receiver, key):
        self.stream, self.key = stream, key
        self.reader = stream.makefile("rb")
        self.frame = envelope.Frame(sender=sender, receiver=receiver, nonce=secrets.randbits(64))
        stream.sendall(REQ_GREETING)
        assert self.reader.read(8) == b"\0SP\0\0\x31\0\0"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.reader.close()
        self.stream.close()

    def send_raw(self, *sealed):
        self.stream.sendall(b"".join(struct.pack(">QI", len(m) + 4, 1 << 31) + m for m in sealed))

    def prepare(self, kind, payload=b"", **sealing):
        self.frame.kind, self.frame.payload = f"FRAME_KIND_{kind}", payload
        self.frame.sequence += kind != "HELLO"
        return seal(self.frame, self.key, **sealing)

    def send(self, kind, payload=b"", **sealing):
        self.send_raw(message := self.prepare(kind, payload, **sealing))
        return message

    def receive(self):
        """The next frame, or None once the agent has hung up."""
        try:
            size = self.reader.read(8)
        except (ConnectionError, ssl.SSLError):
            return None
        return unseal(self.reader.read(int.from_bytes(size, "big"))[4:]) if size else None

    def hello(self):
        self.send("HELLO")
        self.frame.session = self.receive().session
        return self

    def request(self, **kind):
        self.send("REQUEST", control.Request(**kind).SerializeToString())
        return control.Reply.FromString(self.receive().payload)


def coordinator(fleet, area, tls=True):
    keys = fleet.folder / "coordinator/keys"
    key = read_key(keys / f"area-{area}.key")
    return Session(connect(fleet, area, keys, tls), 0, area, key).hello()
