"""What each party is sent, as recorded on the way."""

import struct

import pytest

import grids
import wire

PAYLOADS = {
    wire.envelope.FRAME_KIND_PEER: wire.peer.PeerMessage,
    wire.envelope.FRAME_KIND_REQUEST: wire.control.Request,
    wire.envelope.FRAME_KIND_REPLY: wire.control.Reply,
}
NESTED = {
    "tieline.Seed.area": wire.job.Job,
    "tieline.Seed.options": wire.job.Options,
    "tieline.AgentStatus.options": wire.job.Options,
    "tieline.AgentStatus.result": wire.result.AreaResult,
}
AREAS = (1, 2, 3)


def numbers(message):
    """Every real number in a message, which must have nothing that the schema does not explain."""
    size = message.ByteSize()
    message.DiscardUnknownFields()
    assert message.ByteSize() == size
    for field, value in message.ListFields():
        for item in value if field.is_repeated else [value]:
            if field.type == field.TYPE_BYTES:
                yield from numbers(NESTED[field.full_name].FromString(item))
            elif field.type == field.TYPE_MESSAGE:
                yield from numbers(item)
            elif isinstance(item, float):
                yield item


def heard(streams, party):
    """The numbers and the bytes that were sent to a party."""
    frames = [wire.unseal(message) for stream in streams for message in wire.messages(stream)]
    frames = [frame for frame in frames if frame.receiver == party and frame.payload]
    found = [x for frame in frames for x in numbers(PAYLOADS[frame.kind].FromString(frame.payload))]
    return {abs(x) for x in found}, b"".join(frame.payload for frame in frames)


def occurring(secrets, traffic):
    found, raw = traffic
    return [
        secret
        for secret in secrets
        if struct.pack("<d", secret) in raw
        or any(abs(x / (secret * scale) - 1) < 1e-10 for x in found for scale in SCALES)
    ]


SCALES = (1, 1e-2, 1e2, 1e4, 2, 2e4)  # as in the file, per unit, and as second derivatives


@pytest.mark.parametrize("holder", ["coordinator", "host"])
def test_nobody_is_sent_another_areas_loads_or_costs(tmp_path, make_fleet, holder):
    case = grids.random_case(3)
    bus = case["bus"]
    bus[:, 6] = [1 + 3 * k // len(bus) for k in range(len(bus))]
    area_of = dict(zip(bus[:, 0], bus[:, 6], strict=True))
    owners = [area_of[number] for number in case["gen"][:, 0]]
    loads = {k: list(bus[bus[:, 6] == k, 2:4].flat) for k in AREAS}
    costs = {k: list(case["gencost"][[o == k for o in owners], 4:].flat) for k in AREAS}
    assert all(costs.values())

    path = grids.write_case(case, tmp_path / "private.m")
    fleet = make_fleet("--plain-tcp", "--data", holder, case=path)
    relays = [fleet.relay(area) for area in AREAS]
    result = fleet.start().solve()
    assert result["objective"] == pytest.approx(grids.optimum(case, "ac")["f"], rel=1e-4)
    fleet.terminate()

    streams = [stream for relay in relays for stream in relay.inbound + relay.outbound]
    for area in AREAS:
        traffic = heard(streams, area)
        assert len(traffic[0]) > 100, "the neighbours' messages were not captured"
        others = [x for k in AREAS if k != area for x in loads[k] + costs[k]]
        assert occurring(others, traffic) == []
        # The search does find what is there: the agent's own data, if the coordinator holds it.
        own = loads[area] + costs[area]
        assert occurring(own, traffic) == (own if holder == "coordinator" else [])
    assert occurring([x for k in AREAS for x in costs[k]], heard(streams, 0)) == []
