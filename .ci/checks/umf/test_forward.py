"""Forwarding to mocks on loopback that are down at first, read with Python's HTTP and XML parsers."""

import http.server
import socket
import socketserver
import threading
import time
import urllib.parse
from xml.etree import ElementTree

from headquarters import HeadquartersCase, umf
from program import wait_until


class Traccar(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.path).query))
        self.server.seen.append((query["id"], float(query["lat"])))
        self.send_response_only(200)
        self.end_headers()


class Tak(socketserver.StreamRequestHandler):
    def handle(self):
        for text in self.rfile.read().split(b"</event>")[:-1]:
            event = ElementTree.fromstring(text + b"</event>")
            self.server.seen.append((event.find("detail/contact").get("callsign"), float(event.find("point").get("lat"))))


class ForwardTest(HeadquartersCase):
    def test_nothing_is_lost_while_the_far_end_is_down(self):
        mocks = [self.enterContext(socketserver.TCPServer(("127.0.0.1", 0), kind, False)) for kind in (Traccar, Tak)]
        for mock in mocks:
            mock.server_bind()
            mock.seen = []
        traccar, tak = (f"127.0.0.1:{mock.server_address[1]}" for mock in mocks)
        roster, options = "node,name,code\n7,A & <B>,1234\n", ["--traccar", f"http://{traccar}/", "--tak", tak]
        self.serve(roster, *options)
        with socket.create_connection(("127.0.0.1", self.port)) as link:
            link.sendall("".join(umf("7", n, time.time() - 9 + n, n, 0, "WIFI", "online") for n in range(5)).encode())
        wait_until(lambda: ["5 reports wait" in s["text"] for s in self.api("state")["services"]] == [True, True])
        self.hq.kill()
        self.serve(roster, *options)
        for mock, name in zip(mocks, ["7", "A & <B>"]):
            mock.server_activate()
            threading.Thread(target=mock.serve_forever, daemon=True).start()
            self.addCleanup(mock.shutdown)
            wait_until(lambda: len(mock.seen) >= 5)
            self.assertEqual(mock.seen, [(name, n) for n in range(5)])
