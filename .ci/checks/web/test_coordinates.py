"""The map's notations against pyproj and mgrs, at seeded places."""

import random

import mgrs
from browser import Browser
from headquarters import HeadquartersCase
from pyproj import Geod, Transformer

CALL = """
const [name, cases] = arguments;
return import("./shell/coordinates/index.js").then((module) => cases.map((values) => {
  try { return module[name](...values); } catch (error) { return error.message; }
}));"""
# EPSG's own entry for the seven-parameter shift, so that no grid file on the machine changes the answer.
OSGB36_TO_WGS84 = Transformer.from_pipeline("EPSG:1314")
OSGB36_TO_GRID = Transformer.from_crs(4277, 27700)
ROWS_FROM_THE_SOUTH = [
    "SV SW SX SY SZ TV TW", "SQ SR SS ST SU TQ TR", "SL SM SN SO SP TL TM", "SF SG SH SJ SK TF TG",
    "SA SB SC SD SE TA TB", "NV NW NX NY NZ OV OW", "NQ NR NS NT NU OQ OR", "NL NM NN NO NP OL OM",
    "NF NG NH NJ NK OF OG", "NA NB NC ND NE OA OB", "HV HW HX HY HZ JV JW", "HQ HR HS HT HU JQ JR",
    "HL HM HN HO HP JL JM",
]  # fmt: skip
ORIGIN = {"lat": 0, "lon": 0}


def apart_m(place, lat, lon):
    return Geod(ellps="WGS84").inv(place["lon"], place["lat"], lon, lat)[2]


class CoordinatesTest(HeadquartersCase):
    def setUp(self):
        super().setUp()
        self.serve("node,name,code\n1,Leader,1234\n")
        self.page = Browser(self, self.url)
        self.random = random.Random(1)

    def call(self, name, cases):
        return self.page.script(CALL, name, cases)

    def places(self, count, lats, lons):
        return [{"lat": self.random.uniform(*lats), "lon": self.random.uniform(*lons)} for _ in range(count)]

    def test_utm_and_mgrs_agree_everywhere_they_reach(self):
        places = self.places(1500, (-80, 84), (-180, 180)) + self.places(300, (55, 84), (-1, 43))
        utms, references = (self.call("format", [[place, form] for place in places]) for form in ("utm", "mgrs"))
        from_utm, from_reference = (self.call("parse", list(zip(texts, places, strict=True))) for texts in (utms, references))
        theirs, projections = mgrs.MGRS(), {}
        for place, utm, reference, read, square in zip(places, utms, references, from_utm, from_reference, strict=True):
            expected, ours = theirs.toMGRS(place["lat"], place["lon"]), reference.replace(" ", "").zfill(15)
            self.assertEqual(ours[:5], expected[:5], place)
            # The two projections differ by millimetres, which can cross a metre's edge.
            self.assertLess(apart_m(square, *theirs.toLatLon(expected)), 1.7, place)
            self.assertLess(apart_m(square, **place), 0.72, place)
            band, east, north = utm.split()
            self.assertEqual(band.zfill(3), expected[:3])
            code = (32700 if place["lat"] < 0 else 32600) + int(band[:-1])
            if code not in projections:
                projections[code] = Transformer.from_crs(4326, code)
            self.assertLess(apart_m(read, *projections[code].transform(int(east), int(north), direction="INVERSE")), 0.01)
            self.assertLess(apart_m(read, **place), 0.72, place)

    def test_ordnance_survey_references_agree_in_every_square(self):
        references, places = [], []
        for row, squares in enumerate(ROWS_FROM_THE_SOUTH):
            for column, square in enumerate(squares.split()):
                east, north = self.random.randrange(100_000), self.random.randrange(100_000)
                local = OSGB36_TO_GRID.transform(column * 1e5 + east + 0.5, row * 1e5 + north + 0.5, direction="INVERSE")
                references.append(f"{square} {east:05} {north:05}")
                places.append(dict(zip(("lat", "lon"), OSGB36_TO_WGS84.transform(*local), strict=True)))
        self.assertEqual(self.call("format", [[place, "os"] for place in places]), references)
        for read, place in zip(self.call("parse", [[text, ORIGIN] for text in references]), places, strict=True):
            self.assertLess(apart_m(read, **place), 0.02)
        self.assertEqual(self.call("format", [[{"lat": 46.5, "lon": 8}, "os"]]), ["46.500000, 8.000000"])

    def test_a_place_is_read_as_people_type_it_or_refused(self):
        spellings = [
            "54.5, -3.25", "(54.5 \u22123.25)", "54,5; -3,25", "54,5 -3,25", "54.5N 3.25W", "w3.25 n54.5",
            "54°30′N 3°15′W", "N 54 30.000 W 003 15.000", "54°30'00\"N, 3°15'0.0\"W",
        ]  # fmt: skip
        self.assertEqual(self.call("parse", [[text, ORIGIN] for text in spellings]), [{"lat": 54.5, "lon": -3.25}] * 9)
        short, middle = self.call("parse", [["ny215072", ORIGIN], ["NY 21550 07250", ORIGIN]])
        self.assertEqual(short["squareM"], 100)
        self.assertLess(apart_m(short, middle["lat"], middle["lon"]), 0.8)
        refusals = {
            "": "Write it like", "54,5": "Write it like", "21 07": "Write it like", "95.0, 3.0": "at most 90",
            "54 61 N 3 0 W": "under 60", "54.5N 3.2S": "one of E and W", "NY 215 07": "as many digits",
            "NY 2150 72": "as many digits", "ZZ 215 072": "no square ZZ", "30U AF 862 340": "not in 30U",
            "30T 486281 6034080": "not in band T", "61U 486281 6034080": "1 to 60", "19S 373000 4108000": "19 south",
        }  # fmt: skip
        for (text, cause), answer in zip(refusals.items(), self.call("parse", [[t, ORIGIN] for t in refusals]), strict=True):
            self.assertIn(cause, answer, text)
        [patagonia] = self.call("parse", [["19S 373000 4108000", {"lat": -52, "lon": -70}]])
        self.assertEqual(round(patagonia["lat"]), -53)
