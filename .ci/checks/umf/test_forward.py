"""Forwarding to a mock of Traccar on loopback that is down at first, read with Python's HTTP parser."""

import http.server
import socket
import socketserver
import threading
import time
import urllib.parse

from headquarters import HeadquartersCase, umf
from program import wait_until


class Traccar(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.path).query))
        self.server.seen.append((query["id"], float(query["lat"])))
        self.send_response_only(200)
        self.end_headers()


class ForwardTest(HeadquartersCase):
    def test_nothing_is_lost_while_the_far_end_is_down(self):
        mock = self.enterContext(socketserver.TCPServer(("127.0.0.1", 0), Traccar, False))
        mock.server_bind()
        mock.seen = []
        roster, options = "node,name,code\n7,A & <B>,1234\n", ["--traccar", f"http://127.0.0.1:{mock.server_address[1]}/"]
        self.serve(roster, *options)
        with socket.create_connection(("127.0.0.1", self.port)) as link:
            link.sendall("".join(umf("7", n, time.time() - 9 + n, n, 0, "WIFI", "online") for n in range(5)).encode())
        wait_until(lambda: ["5 reports wait" in s["text"] for s in self.api("state")["services"]] == [True])
        self.hq.kill()
        self.serve(roster, *options)
        mock.server_activate()
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        self.addCleanup(mock.shutdown)
        wait_until(lambda: len(mock.seen) >= 5)
        self.assertEqual(mock.seen, [("7", n) for n in range(5)])
