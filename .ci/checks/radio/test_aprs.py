"""Seeded APRS reports from all over the globe, read by aprslib and by rescue-radio."""

import csv
import os
import random
import subprocess
import tempfile
import unittest

import aprslib

EACH = 2000


def base_91(number, width):
    return "".join(chr(33 + number // 91**place % 91) for place in reversed(range(width)))


def kind(rng):
    return rng.choice(["!", "=", "/092345z", "@234517h", "@092345/"])


def blanked(digits, blanks):
    return digits[: len(digits) - blanks] + " " * blanks


def plain(rng):
    blanks = rng.choice([0, 0, 0, 1, 2, 3, 4])
    north, east = (blanked(f"{rng.randrange(6000):04}", blanks) for _ in range(2))
    latitude = f"{rng.randrange(90):02}{north[:2]}.{north[2:]}{rng.choice('NS')}"
    longitude = f"{rng.randrange(180):03}{east[:2]}.{east[2:]}{rng.choice('EW')}"
    comment = rng.choice(["", "088/036", f"up /A={rng.randrange(30000):06}", f"/A=-{rng.randrange(1000):05}"])
    return "APRS", f"{kind(rng)}{latitude}/{longitude}[{comment}"


def compressed(rng):
    place = base_91(rng.randrange(180 * 380926), 4) + base_91(rng.randrange(360 * 190463), 4)
    return "APRS", f"{kind(rng)}/{place}[" + rng.choice([" sT", "7P[", base_91(rng.randrange(5200), 2) + "S"])


def mic_e(rng):
    digits = blanked(f"{rng.randrange(90):02}{rng.randrange(6000):04}", rng.choice([0, 0, 0, 1, 2, 3, 4]))
    degrees, minutes = rng.randrange(180), rng.randrange(60)
    has_offset = not 10 <= degrees < 100
    bits = [rng.random() < 0.5 for _ in range(4)] + [has_offset, rng.random() < 0.5]
    zero, one, custom = "0123456789L", "PQRSTUVWXYZ", "ABCDEFGHIJK"
    ones = [rng.choice([one, custom])] * 3 + [one] * 3
    destination = "".join((ones[at] if bits[at] else zero)["0123456789 ".index(digit)] for at, digit in enumerate(digits))
    if degrees < 10:
        degrees += 90
    elif degrees >= 100:
        degrees -= 20 if degrees < 110 else 100
    numbers = [degrees, minutes + 60 if minutes < 10 else minutes, rng.randrange(100)]
    altitude = rng.choice(["", rng.choice(["", "]", ">"]) + base_91(rng.randrange(9600, 19000), 3) + "}"])
    return destination, rng.choice("`'") + "".join(chr(number + 28) for number in numbers) + 'n"O[/' + altitude


def kiss(source, destination, information):
    """No byte of these frames needs an escape."""
    calls = [bytes(ord(letter) << 1 for letter in call.ljust(6)) for call in (destination, source)]
    return b"\xc0\x00" + calls[0] + b"\xe0" + calls[1] + b"\x61\x03\xf0" + information.encode("ascii") + b"\xc0"


class Aprs(unittest.TestCase):
    def test_places_altitudes_and_emergencies_agree_with_aprslib(self):
        rng = random.Random(1)
        reports = [form(rng) for form in (plain, compressed, mic_e) for _ in range(EACH)]
        with tempfile.NamedTemporaryFile() as capture:
            capture.write(b"".join(kiss("N0CALL", *report) for report in reports))
            capture.flush()
            output = subprocess.check_output([os.path.join(os.environ["RADIO_EXAMPLES"], "aprs_positions"), capture.name], text=True)
        rows = list(csv.DictReader(output.splitlines()))
        for (destination, information), ours in zip(reports, rows, strict=True):
            line = f"N0CALL>{destination}:{information}"
            theirs = aprslib.parse(line)
            for name in ("latitude", "longitude"):
                self.assertAlmostEqual(float(ours[name]), theirs[name], delta=2e-7, msg=line)
            self.assertEqual(ours["emergency"] == "true", theirs.get("mtype") == "Emergency", line)
            self.assertEqual(ours["altitude_m"] != "", "altitude" in theirs, line)
            self.assertAlmostEqual(int(ours["altitude_m"] or 0), theirs.get("altitude", 0), delta=0.501, msg=line)
            self.assertEqual(int(ours["radius_m"]) > 50, theirs.get("posambiguity", 0) > 0, line)
        self.assertGreater(sum(row["emergency"] == "true" for row in rows), EACH / 10)
