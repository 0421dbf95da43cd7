"""Several hosts on one machine: network namespaces joined by a bridge in one more of them."""

import contextlib
import os
import shutil
import subprocess

import pytest


class Hosts:
    def __init__(self, count):
        self._switch = f"rc{os.getpid()}s"
        self._names = [f"rc{os.getpid()}h{index}" for index in range(count)]

    def __enter__(self):
        if not shutil.which("ip") or not shutil.which("nft"):
            pytest.skip("needs iproute2 and nftables")
        if subprocess.run(["ip", "netns", "add", self._switch], capture_output=True).returncode:
            pytest.skip("needs the privilege to make network namespaces")
        with contextlib.ExitStack() as undo:
            undo.callback(self.__exit__)
            self._ip(self._switch, "link add br0 type bridge mcast_snooping 0", "link set br0 up")
            for index, name in enumerate(self._names):
                subprocess.run(["ip", "netns", "add", name], check=True)
                self._ip(
                    self._switch,
                    f"link add port{index} type veth peer name eth0 netns {name}",
                    f"link set port{index} master br0 up",
                )
                self._ip(
                    name,
                    f"address add 10.77.0.{index + 1}/24 dev eth0",
                    "link set lo up",
                    "link set eth0 up",
                    "route add 224.0.0.0/4 dev eth0",
                )
            undo.pop_all()
        return self

    def __exit__(self, *_):
        for name in (*self._names, self._switch):
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)

    def _ip(self, name, *commands):
        subprocess.run(
            ["ip", "-n", name, "-batch", "-"], input="\n".join(commands), text=True, check=True
        )

    def on(self, index):
        """The prefix that runs a command on this host."""
        return ["ip", "netns", "exec", self._names[index]]

    def lose(self, index, percent, device="eth0"):
        """Have the kernel drop this share of the packets that reach this host."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        self._filter(index, f"iifname {device} {chance} drop")

    def isolate(self, index, isolated):
        """Take this host's cable out of the bridge, or put it back. The host sees no change."""
        self._ip(self._switch, f"link set port{index} {'nomaster' if isolated else 'master br0'}")

    def _filter(self, index, rule):
        chain = f"chain in {{ type filter hook input priority 0; {rule}; }}"
        rules = f"flush ruleset\ntable ip faults {{\n{chain}\n}}\n"
        subprocess.run([*self.on(index), "nft", "-f", "-"], input=rules, text=True, check=True)
