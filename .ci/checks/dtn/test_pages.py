"""The crisis box's pages in a browser."""

import sqlite3

from browser import Browser
from pictures import png
from program import ProgramCase, wait_until

TOKEN = "0123456789abcdef"
RED = "d00000"


class Pages(ProgramCase):
    def setUp(self):
        super().setUp()
        for store in ("box", "mule"):
            self.output(f"dtn init --store {store} --key-file key --role {store}")

    def serve(self, http="127.0.0.1:0", flags="--public"):
        server = self.server(f"dtn serve --store box --listen 127.0.0.1:0 --http {http} --token {TOKEN} {flags}")
        self.address = server.message_after("listening on ")
        server.await_page()
        return server

    def add_reports(self):
        (self.folder / "reports.csv").write_text(
            "type,lat,lon,time,text\n"
            "trapped,18.541,-72.336,2020-01-12T17:00,Two under the école\n"
            "food,18.545,-72.330,,<b>Rice</b> at the church\n"
            "road,18.535,-72.345,,Bridge down\n"
        )
        self.output("dtn import reports.csv --store box")

    def test_a_phone_files_a_report_once_through_an_outage_and_sees_it_leave(self):
        server = self.serve(flags="--public --tls")
        phone = Browser(self, server.url)
        phone.resize(390, 800)
        phone.devtools("Browser.grantPermissions", permissions=["geolocation"])
        phone.devtools("Emulation.setGeolocationOverride", latitude=18.54, longitude=-72.34, accuracy=8)
        phone.expect("#types", "Trapped")
        phone.find("#send").click()
        phone.expect("#problem", "Choose what it is")
        phone.find("[value=trapped]").click()
        phone.find("#locate").click()
        phone.expect("#place", "to within 8 m")
        phone.picture("dtn-form")
        phone.fill("#text", "Two at the school")
        (self.folder / "photo.png").write_bytes(png("336699", 2000))
        phone.find("#photo").send_keys(str(self.folder / "photo.png"))
        server.kill()
        phone.find("#send").click()
        phone.expect("#sent", "NOT SENT YET: the box does not answer")
        server = self.serve(server.url.split("/")[2], "--public --tls")
        phone.expect("#sent", "The photo is on the box, and has not left yet")
        phone.driver.refresh()
        phone.expect("#sent", "Stored on this box. It has not left yet")
        self.output(f"dtn sync {self.address} --store mule")
        phone.expect("#sent", "It has left this box")
        phone.expect("#sent", "The photo has left too")
        phone.picture("dtn-sent")
        self.assertEqual(self.output("dtn map --store mule").count('"type":"Feature"'), 1)

        phone.driver.get(f"{server.url}?token={TOKEN}")
        phone.expect("article", "Two at the school")
        wait_until(lambda: phone.script("return document.querySelector('article img')?.naturalWidth") == 1280)
        phone.picture("dtn-phone-map")

    def test_a_place_can_be_tapped_or_typed(self):
        self.add_reports()
        server = self.serve()
        phone = Browser(self, server.url)
        phone.expect("#types", "Water")
        phone.tap_map(0, 0)
        phone.expect("#place", "Place: 18.5")
        phone.fill(".place input", "18.6, -72.2\n")
        phone.find("[value=water]").click()
        phone.find("#send").click()
        phone.expect("#sent", "Stored on this box")
        filed = [report for report in server.api("state", token=TOKEN)["reports"] if report["type"] == "water"]
        self.assertEqual([(report["lat"], report["lon"]) for report in filed], [(18.6, -72.2)])

    def test_responders_see_the_urgent_first_and_search_filter_resolve_and_reopen(self):
        self.add_reports()
        with sqlite3.connect(self.folder / "area.mbtiles") as tiles:
            tiles.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
            tiles.execute("CREATE TABLE metadata AS SELECT 'attribution' AS name, '<a>&copy; Makers</a>' AS value")
            tiles.execute("INSERT INTO tiles VALUES (12, 1224, 4095 - 1833, ?)", [png("c8e6c9")])
        self.output("dtn add-tiles area.mbtiles --store box")
        page = Browser(self, f"{self.serve().url}?token={TOKEN}")
        page.expect("article", "<b>Rice</b>")
        self.assertIn("URGENT", page.texts("article")[0])
        page.expect("#alarms", "1 urgent report is open")
        page.expect("#attribution", "© Makers")
        page.expect_colour(RED, 100)
        page.expect_colour("c8e6c9", 10000)
        page.picture("dtn-map")

        page.find("#within [value='3600']").click()
        page.expect("#found", "2 reports · 1 urgent hidden")
        page.find("#within [value='']").click()
        page.fill("#search", "ECOLE two")
        page.expect("#found", "1 report")
        page.find("[data-action=resolve]").click()
        page.fill("#by", "Team 4\n")
        page.expect("#summary", "0 urgent")
        wait_until(lambda: page.count_colour(RED) == 0)
        page.find("#status [value=true]").click()
        page.expect("article", "Resolved by Team 4 (B")
        page.find("[data-action=reopen]").click()
        page.find("#confirm").click()
        page.expect("#summary", "1 urgent")
        self.assertEqual(page.errors(), [])

    def test_a_late_call_is_first_and_a_tap_shows_it_although_the_list_does_not(self):
        fires = "".join(f"fire,{18.5 + number / 1000},{-72.3 - number % 7 / 100},,Fire {number}\n" for number in range(60))
        (self.folder / "reports.csv").write_text(f"type,lat,lon,time,text\n{fires}sos,18.7,-72.1,2020-01-12T17:00,On the far bank\n")
        self.output("dtn import reports.csv --store box")
        page = Browser(self, f"{self.serve().url}?token={TOKEN}")
        page.resize(360, 640)
        page.expect("#alarms .calls", "sos On the far bank")
        page.expect("#alarms .others", "60 urgent reports")
        page.find("#within [value='3600']").click()
        page.expect("#found", "1 urgent hidden")
        self.assertTrue(page.is_on_screen("#alarms .call_for_help"))
        self.assertNotIn("far bank", "".join(page.texts("article")))
        page.picture("dtn-call")
        page.script("document.querySelector('#alarms .call_for_help span').click()")
        page.expect("article.selected", "On the far bank")
        page.expect("#fit", "Show 60 out of view")
        page.expect_colour(RED, 50)
        page.picture("dtn-call-tapped")
        self.assertEqual(page.errors(), [])

    def test_the_static_page_has_the_same_order_and_colours(self):
        self.add_reports()
        self.output("dtn map --store box --out map.html")
        live = self.serve().api("state", token=TOKEN)["reports"]
        page = Browser(self, (self.folder / "map.html").as_uri())
        self.assertEqual(page.texts("article b"), [report["type"] for report in live])
        for report in live:
            page.expect_colour(report["colour"][1:], 100)
        page.picture("dtn-static")
        self.assertEqual((live[0]["colour"], page.errors()), (f"#{RED}", []))
