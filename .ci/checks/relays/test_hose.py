"""A base, twelve couplings 20 m apart and a responder on one bridge. A filter keeps each to the 100 m that it would hear."""

import math
import os
import re
import shlex
import signal
import statistics
import subprocess
import time
from pathlib import Path

from program import ProgramCase, wait_until

BASE, RESPONDER = 0, 13
NODES, COUPLINGS = range(RESPONDER + 1), range(1, RESPONDER)
FAILURES = int(os.environ.get("FAILURES", "1"))
UNIT = Path("examples/systemd/rescuenet-relay.service").read_text().replace("\\\n", "")


def shell(command):
    subprocess.run(command, shell=True, check=True)


def hardware_address(node):
    return f"02:00:00:00:00:{node:02x}"


def rssi_dbm(a, b):
    return -86 + 30 * math.log10(5 / abs(a - b))


class HoseTest(ProgramCase):
    def lay(self, node):
        inside, others = f"ip netns exec n{node}", [other for other in NODES if other != node]
        shell(f"ip netns add n{node} && ip link add port{node} master air type veth peer name wlan0 netns n{node}")
        shell(f"{inside} sysctl -q net.ipv6.conf.wlan0.accept_dad=0 net.ipv6.conf.all.forwarding=1")
        shell(f"ip link set port{node} up && ip -n n{node} link set wlan0 address {hardware_address(node)} up")
        shell(f"ip -n n{node} link set lo up && ip -n n{node} address add fd00::1:{node}/128 dev wlan0 nodad")
        unheard = ", ".join(hardware_address(other) for other in others if rssi_dbm(node, other) < -86)
        rules = f"table inet air {{ chain range {{ type filter hook prerouting priority -300; ether saddr {{ {unheard} }} drop; }}; }}"
        shell(f"{inside} nft '{rules}'")
        (self.folder / f"{node}.csv").write_text("node,rssi_dbm\n" + "".join(f"{o},{rssi_dbm(node, o)}\n" for o in others))

    def switch_on(self, node):
        """By the systemd unit's own command line, as the manual changes it for radios that stay on."""
        (self.folder / str(node)).mkdir(exist_ok=True)
        line = re.search(r"^ExecStart=\S+ (.*)", UNIT, re.M)[1]
        line = re.sub(r'--no-standby|--radio-(on|off) "[^"]*"', "", line)
        for name, value in {
            "${ROLE}": {BASE: "base", RESPONDER: "responder"}.get(node, "coupling"),
            "${ID}": str(node),
            "${INTERFACE}": "wlan0",
            "/etc/rescuenet/relay.key": "key",
            "/run/rescuenet-relay": str(self.folder / str(node)),
            "babeld -D": f"babeld -S {self.folder}/{node}/state -L {self.folder}/{node}/log -D",
        }.items():
            line = line.replace(name, value)
        log = self.enterContext((self.folder / f"{node}.log").open("w"))
        words = shlex.split(f"{line} --signal-file {node}.csv --period 12")
        return self.start(*words, within=["ip", "netns", "exec", f"n{node}"], stdout=log, stderr=log)

    def log(self, node):
        return (self.folder / f"{node}.log").read_text()

    def daemon(self, node):
        try:
            return int((self.folder / f"{node}/babeld.pid").read_text())
        except (OSError, ValueError):
            return None

    def routing(self):
        return [node for node in COUPLINGS if self.daemon(node)]

    def route(self):
        """The couplings that the kernels pass the responder's traffic through."""
        hops = [RESPONDER]
        while hops[-1] != BASE and len(hops) <= len(NODES):
            answer = subprocess.check_output(f"ip -n n{hops[-1]} route get fd00::1:{BASE}".split(), text=True)
            hops.append(int(re.search(r"via fe80::ff:fe00:(\w+)", answer)[1], 16))
        return hops[1:-1]

    def traffic_flows(self):
        ping = f"ip netns exec n{RESPONDER} ping -c 1 -W 0.2 fd00::1:{BASE}"
        return subprocess.run(ping.split(), capture_output=True).returncode == 0

    def test_traffic_flows_while_most_couplings_sleep_and_heals(self):
        (self.folder / "key").write_text("000102030405060708090a0b0c0d0e0f\n")
        shell("ip link add air type bridge mcast_snooping 0 && ip link set air up")
        for node in NODES:
            self.lay(node)
        nodes = [self.switch_on(node) for node in NODES]
        wait_until(self.traffic_flows)
        times_s = []
        for failure in range(FAILURES):
            wait_until(lambda: len(self.routing()) <= 3 and self.traffic_flows(), patience_s=150)
            wait_until(lambda: re.findall(r"\w*connected", self.log(RESPONDER))[-1] == "connected")
            victim = self.route()[-(failure % 2)]
            nodes[victim].kill()
            os.kill(self.daemon(victim), signal.SIGKILL)
            (self.folder / f"{victim}/babeld.pid").unlink()
            shell(f"ip link set port{victim} down")
            start = time.monotonic()
            wait_until(self.traffic_flows)
            times_s.append(time.monotonic() - start)
            shell(f"ip link set port{victim} up && ip -n n{victim} -6 route flush proto babel")
            nodes[victim] = self.switch_on(victim)
        print(f"\nhealed in {statistics.median(times_s):.1f} s, routing included: {[round(time_s, 1) for time_s in times_s]}")

        # A node whose daemon has died must not go on as if it routed.
        os.kill(self.daemon(RESPONDER), signal.SIGTERM)
        self.assertEqual(nodes[RESPONDER].wait(60), 1)
        self.assertIn("error: --check", self.log(RESPONDER))
        nodes[BASE].terminate()
        self.assertEqual((nodes[BASE].wait(60), self.daemon(BASE)), (0, None))
