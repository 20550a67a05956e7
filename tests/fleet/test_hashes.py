"""The hashes as docs/protocol.md describes them, against what real agents send."""

import functools
import struct

import wire
from feeders import VILLAGE
from harness import ROOT

PAGE = {}
exec(wire.program_under("Hashes"), PAGE)


def digest(start, values):
    return functools.reduce(PAGE["fold"], values, start)


def recorded_solve(fleet):
    """Solves, and gives the payloads of all frames of a kind."""
    relays = [fleet.relay(area) for area in fleet.areas]
    assert fleet.start().solve()["status"] == "optimal"
    fleet.terminate()
    streams = [stream for relay in relays for stream in relay.inbound + relay.outbound]
    frames = [wire.unseal(message) for stream in streams for message in wire.messages(stream)]
    return lambda kind, schema: [
        schema.FromString(frame.payload)
        for frame in frames
        if frame.kind == wire.envelope.FrameKind.Value(f"FRAME_KIND_{kind}")
    ]


def test_the_example_on_the_page():
    assert f"`0x{digest(0, [1, 3, 5]):016X}`" in (ROOT / "docs/protocol.md").read_text()


def test_the_certificate_is_the_hash_of_the_records(make_fleet):
    fleet = make_fleet("--plain-tcp")
    sent = recorded_solve(fleet)
    records = [r for message in sent("PEER", wire.peer.PeerMessage) for r in message.records]
    records.sort(key=lambda record: (record.incarnation, record.serial))
    # An agent that outlives its neighbours goes on to later records, which are of no optimum.
    newest = {
        record.area: record
        for record in records
        if record.state == wire.peer.RECORD_STATE_SETTLED
        and not any(link.held for link in record.links)
    }
    expected = digest(0, [newest[area].solution for area in sorted(fleet.areas)])

    replies = sent("REPLY", wire.control.Reply)
    results = [wire.result.AreaResult.FromString(reply.status.result) for reply in replies]
    assert {r.area for r in results if r.certificate == expected} == set(fleet.areas)
    assert {r.certificate for r in results if r.status == wire.result.STATUS_RUNNING} <= {0}


def test_a_feeders_tie_has_the_hash_of_its_matrices(make_fleet):
    sent = recorded_solve(make_fleet("--plain-tcp", "--data", "coordinator", case=VILLAGE, areas=3))
    seeds = [r.seed for r in sent("REQUEST", wire.control.Request) if r.HasField("seed")]
    areas = {area.id: area for area in (wire.job.Job.FromString(seed.area).area for seed in seeds)}
    ties = [(areas[m.sender], tie) for m in sent("PEER", wire.peer.PeerMessage) for tie in m.ties]
    assert len(ties) >= 4
    for area, tie in ties:
        (p,) = (
            b.phases for b in area.branches if (b.from_bus, b.to_bus) == (tie.from_id, tie.to_id)
        )
        (to_bus,) = (bus for bus in [*area.buses, *area.far_buses] if bus.id == tie.to_id)
        numbers = [*p.from_turns, *p.from_shunt, *p.to_turns, *p.to_shunt, *p.z]
        numbers.append(to_bus.phases.floating)
        bits = [int.from_bytes(struct.pack(">d", number + 0.0), "big") for number in numbers]
        assert tie.phases == digest(p.conductors, bits)
