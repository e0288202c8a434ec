"""Headquarters under a public name, behind nginx with its default buffering."""

import socket
import subprocess
import time
import urllib.error
import urllib.request

from browser import Browser
from headquarters import HeadquartersCase
from program import wait_until

SECRET = "a-phone-secret-0001"
NGINX = """
daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  server { listen 127.0.0.1:%d; location /rescue/ { proxy_pass %s; %s } }
}"""


def status(url, body=None):
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return response.status
    except urllib.error.HTTPError as refusal:
        return refusal.code
    except OSError:
        return None


class ProxyTest(HeadquartersCase):
    def serve_in_public(self, directives=""):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        self.public = f"http://127.0.0.1:{port}/rescue/"
        self.serve(f"node,name,code,phone_id\n1,Leader,1234,{SECRET}\n", "--public-url", self.public)
        (self.folder / "nginx.conf").write_text(NGINX % (port, self.url, directives))
        nginx = self.enterContext(subprocess.Popen(["nginx", "-e", "error.log", "-p", f"{self.folder}/", "-c", "nginx.conf"]))
        self.addCleanup(nginx.kill)
        wait_until(lambda: status(self.public))
        return (self.folder / "data/token").read_text().strip()

    def test_only_the_holder_of_the_printed_token_gets_in_and_anyones_phone_still_reports(self):
        token = self.serve_in_public()
        self.assertIn(f"Token: {token}", "".join(self.hq.messages))
        self.assertEqual((self.folder / "data/token").stat().st_mode & 0o077, 0)
        for route in ("", "api/state", "api/changes?seconds=0", "api/points"):
            self.assertEqual(status(self.public + route), 401, route)
        for route in ("phone", "sos/end", "callout/close", "acknowledge"):
            self.assertEqual(status(f"{self.public}api/{route}", b"{}"), 401, route)
        page = Browser(self, f"{self.public}?token={token}")
        page.expect("#roster", "Leader")
        self.assertEqual(status(f"{self.public}osmand?id={SECRET}&lat=54.45&lon=-3.21&alarm=sos"), 200)
        page.expect("#alarms", "SOS: Leader")
        wait_until(lambda: "10" in page.stream_lengths())
        self.hq.kill()
        page.expect("#alarms", "NOT LIVE: the server answers 502")
        self.serve("node,name,code\n1,Renamed,1234\n", "--public-url", self.public, http=self.url.split("/")[2])
        page.expect("#roster", "Renamed")

    def test_a_proxy_that_holds_answers_back_gets_short_streams(self):
        token = self.serve_in_public("proxy_ignore_headers X-Accel-Buffering;")
        page = Browser(self, f"{self.public}?token={token}")
        wait_until(lambda: len(page.stream_lengths()) > 3)
        self.assertEqual(set(page.stream_lengths()), {"1"})
        self.assertEqual(status(f"{self.public}osmand?id={SECRET}&lat=54.45&lon=-3.21&timestamp={time.time():.0f}"), 200)
        page.expect("#summary", "1 reporting")
