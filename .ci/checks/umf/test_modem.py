"""A tracker texts headquarters through two emulated modems. python-gsmmodem reads the PDUs."""

import base64
import hmac
import os
import pty
import subprocess
import threading
import time
import tty

from gsmmodem.pdu import decodeSmsPdu, encodeSmsSubmitPdu
from headquarters import KEY, HeadquartersCase, rmc
from program import wait_until


class Modem(threading.Thread):
    def __init__(self, number, network):
        super().__init__(daemon=True)
        self.number, self.network, self.inbox, self.sent = number, network, {}, []
        self.delivered = False
        self.port, device = pty.openpty()
        tty.setraw(device)
        self.path = os.ttyname(device)
        network[number] = self
        self.start()

    def read_until(self, end):
        return b"".join(iter(lambda: os.read(self.port, 1), end)).decode().strip("\x1b")

    def run(self):
        while True:
            name, _, argument = self.read_until(b"\r").partition("=")
            answer = {"AT+CSQ": "+CSQ: 20,0", "AT+CREG?": "+CREG: 0,1"}.get(name, "")
            if name == "AT+CMGL":
                answer = "".join(f"+CMGL: {at},0,,1\r\n{pdu}\r\n" for at, pdu in dict(self.inbox).items())
            elif name == "AT+CMGD":
                del self.inbox[int(argument)]
            elif name == "AT+CMGS":
                os.write(self.port, b"\r\n> ")
                self.submit(self.read_until(b"\x1a"), int(argument))
            os.write(self.port, f"\r\n{answer}\r\nOK\r\n".encode())

    def submit(self, pdu, length):
        sms = decodeSmsPdu(pdu)
        assert (sms["type"], sms["tpdu_length"]) == ("SMS-SUBMIT", length)
        self.sent.append(sms["text"])
        # A DELIVER has a SUBMIT's address, coding and text, with a timestamp between.
        (theirs,) = encodeSmsSubmitPdu(self.number, sms["text"], requestStatusReport=False)
        head, text = str(theirs)[6:26], str(theirs)[26:]
        self.network[sms["number"]].inbox[len(self.sent)] = f"0004{head}42601021000000{text}"
        self.delivered = True


class ModemTest(HeadquartersCase):
    def test_fixes_and_an_order_cross_by_sms_and_ip_confirms_them(self):
        network = {}
        base, field = Modem("+447700900001", network), Modem("+447700900002", network)
        self.serve(f"node,name,code,key\n7,Ann,1234,{KEY}\n", "--modem", base.path)
        fixes = [rmc(time.time() - 1000 + 10 * n, 54.5 + n * n / 1e6, -3.2) for n in range(100)]
        (self.folder / "log").write_text("".join(fixes))
        track = f"umf track log --node 7 --code 1234 --key {KEY} --speed 0".split()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        # The first run only queues: its budget is nil.
        by_sms = [*track, "--modem", field.path, "--sms-to", base.number]
        self.assertEqual(self.start(*by_sms, "--sms-per-hour", "0", "--drain-timeout", "0", **quiet).wait(), 1)
        tracker = self.start(*by_sms, **quiet)
        wait_until(lambda: self.api("state")["stored"] == 100 and not base.inbox)
        self.assertLessEqual(len(field.sent), 4)

        self.api("interval", {"node": "7", "interval_s": 45})
        wait_until(lambda: base.delivered and not field.inbox)
        tracker.kill()
        self.assertIn("interval to 45 s", tracker.stderr.read())
        for text in field.sent + base.sent:
            body, tag = text.split(";m=")
            digest = hmac.digest(bytes.fromhex(KEY), body.encode(), "sha256")
            self.assertEqual(tag + "=", base64.b64encode(digest[:8]).decode())

        self.assertEqual(self.start(*track, "--to", f"127.0.0.1:{self.port}", **quiet).wait(), 0)
        self.assertEqual(self.api("state")["stored"], 100)

    def test_a_plain_message_from_a_serial_receiver_keeps_its_at_signs(self):
        network = {}
        base, field = Modem("+447700900001", network), Modem("+447700900002", network)
        self.serve("node,name,code\n7,Ann,1234\n", "--modem", base.path)
        receiver, device = pty.openpty()
        track = f"umf track {os.ttyname(device)} --node 7 --code 1234 --modem {field.path} --sms-to {base.number}"
        self.start(*track.split(), stderr=subprocess.PIPE).stderr.readline()
        os.write(receiver, rmc(time.time(), 54.5, -3.25).encode())
        wait_until(lambda: self.api("state")["stored"])
        self.assertIn('#54@30.0000"N#003@15.0000"W#online', field.sent[0])

    def test_an_sos_with_no_fix_is_kept_until_its_sender_is_listed_and_is_answered_by_text(self):
        network = {}
        base, field = Modem("+447700900001", network), Modem("+447700900002", network)
        self.serve("node,name,code\n8,Other,1234\n", "--modem", base.path)
        track = f"umf track - --node 7 --code 1234 --modem modem --sms-to {base.number} --sos"
        first = self.server(track)
        first.message_after("SMS: modem: ")
        (self.folder / "modem").symlink_to(field.path)
        wait_until(lambda: self.api("state")["kept_texts"] and not base.inbox)
        self.assertEqual(base.sent, [])
        (self.folder / "roster.csv").write_text("node,name,code\n8,Other,1234\n7,Ann,1234\n")
        wait_until(lambda: "SOS: Ann" in [alarm["text"] for alarm in self.api("state")["alarms"]])
        self.assertEqual(self.api("state")["kept_texts"], [])
        first.kill()
        self.assertEqual(self.server(track).message_after("Headquarters has the "), "SOS.")
        self.assertIn("#HRD#7#1#", (self.folder / "umf-tracker-7/texts.log").read_text())
