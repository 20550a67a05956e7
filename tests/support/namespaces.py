"""Hosts in network namespaces, joined by a switch whose ports lose and delay real packets."""

import contextlib
import json
import secrets
import shutil
import subprocess

import pytest

from fleets import until
from harness import shell, works


class Network:
    """Hosts count from 0. The switch has a namespace too, and no link to the machine's network."""

    def __init__(self, folder):
        self.folder, self.name = folder, f"tieline-{secrets.token_hex(4)}"
        self.cleanup = contextlib.ExitStack()

    def __enter__(self):
        for tool in ("ip", "nft", "vde_switch", "wirefilter"):
            if not shutil.which(tool):
                pytest.skip(f"{tool} is not installed")
        if not works("ip", "netns", "add", f"{self.name}-switch"):
            pytest.skip("no privilege to make network namespaces")
        self.cleanup.callback(shell, "ip", "netns", "delete", f"{self.name}-switch")
        return self

    def __exit__(self, *_):
        self.cleanup.close()

    @staticmethod
    def address(host):
        return f"192.0.2.{host + 1}"

    def inside(self, host):
        """The prefix of a command that runs on the host."""
        return ["ip", "netns", "exec", f"{self.name}-{host}"]

    def spawn(self, host, *words):
        """Its standard input stays open, since wirefilter ends with that."""
        with open(self.folder / f"{host}.log", "a") as log:
            command = [*self.inside(host), *map(str, words)]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)

    def _ip(self, host, *lines):
        shell(*self.inside(host), "ip", "-batch", "-", input="\n".join(lines))

    def build(self, count, loss_percent, delay_ms, jitter_ms):
        self._ip("switch", "link add core up type bridge")
        for host in range(count):
            self._add_host(host, count)
            self._delay(host, f"{delay_ms}+{jitter_ms}")
            self._lose(host, loss_percent)

    def _add_host(self, host, count):
        def mac(host):
            return f"02:00:00:00:00:{host + 1:02x}"

        shell("ip", "netns", "add", f"{self.name}-{host}")
        self.cleanup.callback(shell, "ip", "netns", "delete", f"{self.name}-{host}")
        self._ip("switch", f"link add port{host} type veth peer eth0 netns {self.name}-{host}")
        self._ip(
            host,
            "link set lo up",
            # One segment a packet, or the kernel would pass, and lose, many as one.
            f"link set eth0 address {mac(host)} gso_max_segs 1 up",
            f"address add {self.address(host)}/24 dev eth0",
            *(f"neighbour add {self.address(k)} lladdr {mac(k)} dev eth0" for k in range(count)),
        )

    def _delay(self, host, delay):
        """In user space, because not every kernel has netem."""
        near, far, hub = f"near{host}", f"far{host}", self.folder / f"hub{host}"
        self._ip(
            "switch",
            f"link add edge{host} up type bridge",
            *(f"tuntap add {tap} mode tap" for tap in (near, far)),
            f"link set port{host} master edge{host} up",
            f"link set {near} master edge{host} up",
            f"link set {far} master core up",
        )
        self.spawn("switch", "vde_switch", "--nostdin", "--hub", "--tap", near, "--sock", hub)
        until((hub / "ctl").exists)
        self.spawn("switch", "wirefilter", "-v", f"{hub}:tap://{far}", "-d", delay)

    def _lose(self, host, percent):
        rules = f"""table ip lossy {{ chain input {{
            type filter hook input priority 0
            iif eth0 counter
            iif eth0 numgen random mod 100 < {percent} counter drop
        }}; }}"""
        shell(*self.inside(host), "nft", "--file", "-", input=rules)

    def packets(self, host):
        """How many came to the host, and how many of those were dropped."""
        listed = json.loads(shell(*self.inside(host), "nft", "--json", "list", "ruleset").stdout)
        steps = [
            step for item in listed["nftables"] for step in item.get("rule", {}).get("expr", [])
        ]
        return [step["counter"]["packets"] for step in steps if "counter" in step]
