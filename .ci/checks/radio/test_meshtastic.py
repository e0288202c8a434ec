"""Meshtastic's own client on the simulated radio, with this project's client two hops away."""

import os
import queue
import subprocess
import threading
import unittest

from meshtastic.protobuf import mesh_pb2, portnums_pb2, telemetry_pb2
from meshtastic.tcp_interface import TCPInterface
from pubsub import pub

PATIENCE_S = 30


class MeshtasticClient(unittest.TestCase):
    def setUp(self):
        radio = subprocess.Popen([os.path.join(os.environ["RADIO_EXAMPLES"], "simulated_radio"), "0"], stdout=subprocess.PIPE, text=True)
        self.enterContext(radio)
        self.addCleanup(radio.kill)
        port = int(radio.stdout.readline().rsplit(":", 1)[1])
        self.heard, self.received, self.written = queue.Queue(), queue.Queue(), []
        threading.Thread(target=self.read_headquarters, args=(radio.stdout,), daemon=True).start()
        pub.subscribe(self.on_packet, "meshtastic.receive")
        self.addCleanup(pub.unsubscribe, self.on_packet, "meshtastic.receive")
        self.client = TCPInterface("127.0.0.1", portNumber=port, timeout=PATIENCE_S)
        self.addCleanup(self.client.close)

    def read_headquarters(self, lines):
        for line in lines:
            if line.startswith("heard !00000010 "):
                self.heard.put(line)
            elif line.startswith("wrote "):
                self.written.append(bytes.fromhex(line.split()[1]))

    def on_packet(self, packet, interface):
        if packet["from"] == 18:
            self.received.put(packet)

    def assert_heard(self, *parts):
        line = self.heard.get(timeout=PATIENCE_S)
        for part in parts:
            self.assertIn(part, line)

    def assert_sent_back(self, port, payload):
        packet = self.received.get(timeout=PATIENCE_S)
        self.assertEqual((packet["decoded"]["portnum"], packet["decoded"]["payload"]), (port, payload))
        self.assertEqual((packet["hopStart"], packet["hopLimit"], packet["rxRssi"], packet["rxSnr"]), (3, 2, -118, -6.25))

    def test_messages_go_both_ways_and_their_schema_reads_all_that_we_write(self):
        text, private = "Höhle: casualty found", bytes(range(231))
        self.client.sendText(text)
        self.assert_heard(f"Text(Text({list(text.encode())}))")
        self.assert_sent_back("TEXT_MESSAGE_APP", text.encode())
        self.client.sendAlert("SOS")
        self.assert_heard(f"Alert(Text({list(b'SOS')}))")
        self.assert_sent_back("ALERT_APP", b"SOS")
        self.client.sendData(private)
        self.assert_heard(f"Private({list(private)})")
        self.assert_sent_back("PRIVATE_APP", private)

        messages = [mesh_pb2.ToRadio.FromString(frame.lstrip(b"\xc3")[4:]) for frame in list(self.written)]
        self.assertEqual({message.WhichOneof("payload_variant") for message in messages}, {"want_config_id", "heartbeat", "packet"})
        packets = [message.packet for message in messages if message.HasField("packet")]
        self.assertEqual([mesh_pb2.MeshPacket.Priority.Name(packet.priority) for packet in packets], ["DEFAULT", "ALERT", "DEFAULT"])
        self.assertEqual({(packet.to, packet.hop_limit, packet.want_ack) for packet in packets}, {(0xFFFFFFFF, 3, False)})

    def test_the_handshake_and_what_a_stock_radio_reports(self):
        self.assertEqual((self.client.myInfo.my_node_num, self.client.getLongName()), (16, "Simulated 0010"))
        self.client.sendPosition(54.4542, -3.2116, altitude=-12)
        self.assert_heard("latitude_e7: 544473088, longitude_e7: -32243712, cell_e7: 524288, altitude_m: Some(-12)")
        self.client.sendWaypoint("camp", "dry", icon=0, expire=1_900_000_000, waypoint_id=7, latitude=-33.5, longitude=151.25)
        self.assert_heard("id: 7", "latitude_e7: -335000000, longitude_e7: 1512500000", str(list(b"camp")), str(list(b"dry")), "1900000000")
        metrics = telemetry_pb2.DeviceMetrics(battery_level=17, voltage=3.5)
        self.client.sendData(telemetry_pb2.Telemetry(device_metrics=metrics), portNum=portnums_pb2.TELEMETRY_APP)
        self.assert_heard("percent: Some(17), is_powered: false, volts: Some(3.5)")
        self.client.sendData(mesh_pb2.User(long_name="Team one", short_name="T1"), portNum=portnums_pb2.NODEINFO_APP)
        self.assert_heard(f"long: Text({list(b'Team one')}), short: Text({list(b'T1')})")
