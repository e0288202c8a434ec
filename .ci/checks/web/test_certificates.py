"""Certificates as openssl makes them, and as people mix them up."""

import json
import os
import re
import shlex
import ssl
import subprocess
import urllib.request
from unittest import mock

from headquarters import HeadquartersCase

ROSTER = "node,name,code\n1,Leader,1234\n"
FOR_LOOPBACK = "-subj /CN=page -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"


class CertificateTest(HeadquartersCase):
    def setUp(self):
        super().setUp()
        self.shell("openssl ecparam -name prime256v1 -genkey -out ec.key")
        self.shell(f"openssl req -x509 -key ec.key -out ec.crt {FOR_LOOPBACK}")

    def shell(self, line):
        return subprocess.run(shlex.split(line), cwd=self.folder, check=True, capture_output=True, text=True).stdout

    def own(self, chain, key):
        self.serve(ROSTER, "--tls-cert", chain, "--tls-key", key)

    def alarms(self, trusted):
        context = ssl.create_default_context(cafile=self.folder / trusted) if trusted else ssl._create_unverified_context()
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context))
        with opener.open(f"{self.url}api/state") as reply:
            return [alarm["text"] for alarm in json.load(reply)["alarms"] if alarm["id"].startswith("shell/")]

    def test_a_chain_is_served_in_any_order_and_with_either_form_of_key(self):
        self.shell("openssl req -x509 -key ec.key -out root.crt -subj /CN=root")
        self.shell(f"openssl req -x509 -newkey rsa:2048 -nodes -keyout 8.key -out rsa.crt -CA root.crt -CAkey ec.key {FOR_LOOPBACK}")
        self.shell("openssl rsa -in 8.key -traditional -out 1.key")
        for parts in ["rsa.crt root.crt 8.key", "1.key root.crt rsa.crt"]:
            (self.folder / "all.pem").write_text(self.shell(f"cat {parts}"))
            self.own("all.pem", "all.pem")
            self.assertEqual(self.alarms("root.crt"), [])
            self.hq.kill()

    def test_what_cannot_be_served_is_refused_with_its_cause(self):
        self.shell("openssl pkcs8 -topk8 -in ec.key -passout pass:secret -out locked.key")
        self.shell("openssl x509 -in ec.crt -outform der -out ec.der")
        self.shell("openssl genrsa -out short.key 1024")
        self.shell("openssl ecparam -name secp384r1 -genkey -out other.key")
        (self.folder / "cut.crt").write_text(self.shell("head -n 4 ec.crt"))
        for chain, key, cause in [
            ("ec.crt", "locked.key", "locked.key: the key has a password"),
            ("ec.der", "ec.key", "ec.der: this is DER"),
            ("ec.crt", "short.key", "not RSA of 2048"),
            ("ec.crt", "other.key", "the key is another certificate"),
            ("cut.crt", "ec.key", "cut.crt: its PEM is damaged"),
        ]:
            self.assertRaisesRegex(EOFError, cause, self.own, chain, key)

    def test_a_key_that_browsers_lack_is_told_of(self):
        self.shell(f"openssl req -x509 -newkey ed25519 -nodes -keyout ed.key -out ed.crt {FOR_LOOPBACK}")
        self.own("ed.crt", "ed.key")
        self.assertIn("Ed25519", "".join(self.hq.messages))

    def test_a_certificate_is_out_of_date_until_the_clock_is_put_right(self):
        clock = self.folder / "clock"
        clock.write_text("+400d")
        library = self.shell("faketime -m -f +0 printenv LD_PRELOAD").strip()
        faked = {"LD_PRELOAD": library, "FAKETIME_TIMESTAMP_FILE": str(clock), "FAKETIME_NO_CACHE": "1", "DONT_FAKE_MONOTONIC": "1"}
        with mock.patch.dict(os.environ, faked):
            self.own("ec.crt", "ec.key")
        self.hq.message_after("warning: The certificate expired on")
        for offset, told in [("+400d", "The certificate expired on 20"), ("-400d", "is not valid until 20"), ("+0", "^$")]:
            (self.folder / "next").write_text(offset)
            (self.folder / "next").replace(clock)
            self.assertRegex("".join(self.alarms(None)), told)

    def test_the_kept_certificate_is_checked_for_damage_and_for_its_address(self):
        self.serve(ROSTER, "--tls")
        self.hq.kill()
        self.serve(ROSTER, "--tls", http="127.0.0.2:0")
        self.assertIn("not for 127.0.0.2", "".join(self.hq.messages))
        self.hq.kill()
        kept = self.folder / "data/tls-cert.pem"
        whole = ssl.PEM_cert_to_DER_cert(kept.read_text())
        for at in [len(whole) - 1, *(found.start() for found in re.finditer(b"RescueNet|localhost", whole))]:
            kept.write_text(ssl.DER_cert_to_PEM_cert(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]))
            self.assertRaisesRegex(EOFError, "the kept certificate is damaged", self.serve, ROSTER, "--tls")
