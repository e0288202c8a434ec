"""The commander's page."""

from bases import ACKNOWLEDGED, ARMED, EVACUATING, UP, UP_TO_DATE, Base, Wearer, signs
from browser import Browser
from program import ProgramCase, wait_until

NAME = "<img src=x> O'Neill"


class PageTest(ProgramCase):
    def test_an_incident(self):
        (self.folder / "team.csv").write_text(f"node,name\n1,Ada\n2,{NAME}\n3,Chidi\n4,Dana\n9,Reserve\n")
        base = Base(self, self.folder / "front", 100)
        base.wearers = {1: Wearer(near=22), 2: Wearer(near=26), 3: Wearer(near=23), 4: Wearer(near=100, flags=UP)}
        for crumb, parent in (20, 100), (21, 20), (22, 21), (23, 22), (24, 20), (25, 23), (30, 31), (31, 30):
            base.crumb(crumb, parent, has_spare=crumb != 22, battery=15 if crumb == 24 else 90)
        post = self.server("crumbs post --data day --http 127.0.0.1:0 --base front --roster team.csv")
        page = Browser(self, post.await_page())
        page.expect("#summary", "4 of 4 connected")
        for selector, text in [
            ("article h2", NAME),
            (".facts", " s old\nnear crumb 22\n7 crumbs left"),
            (".facts", "near base 100\n7 crumbs left\ndisarmed"),
            (".stop", "no spare"),
            (".line .line", "battery 15%"),
            ("#chain", "With no known way to a base"),
            (".stop", f"26\nno report\n{NAME}"),
            ("#absent", "Reserve"),
        ]:
            page.expect(selector, text)
        page.picture("post-calm")

        base.wearers[1].mayday, base.wearers[2].reading, base.wearers[3].flags = 77, signs(air_bar=40), ARMED
        base.crumb(22, 21, lost=23)
        for text in "MAYDAY: Ada, near crumb 22", "Chidi is CUT OFF", "low on air: 40 bar", "BREAK: crumb 23":
            page.expect("#alarms", text)
        page.expect(".stop", "23\nBREAK")
        page.expect(".stop", "25\nno recent report")
        page.find("#evacuate").click()
        page.find("dialog button").click()
        self.assertIsNone(post.api("state")["order"])
        page.find("#evacuate").click()
        page.find("#confirm").click()
        page.expect("#order", "Device has not confirmed (4)")
        for wearer in 1, 2, 4:
            base.wearers[wearer].flags |= EVACUATING | UP_TO_DATE | (ACKNOWLEDGED if wearer == 4 else 0)
        page.expect("#order", "Device has not confirmed (1): Chidi")
        page.expect("#order", f"No answer in person (2): Ada, {NAME}")
        page.picture("post-alarms")
        page.resize(390, 800)
        page.picture("post-phone")
        self.assertEqual(page.script("return document.documentElement.scrollWidth"), 390)
        page.resize(1280, 800)

        self.assertFalse(base.wearers[1].is_answered)
        page.find(".call button").click()
        wait_until(lambda: base.wearers[1].is_answered)
        page.expect(".call", "Your answer has not arrived yet")
        base.wearers[1].mayday = None
        page.expect(".call", "stopped calling")
        for button in ".call button", ".cut > button":
            page.find(button).click()
            page.find("#confirm").click()
            wait_until(lambda button=button: not page.texts(button))
        page.expect("#summary", "3 of 3 connected")
        self.assertEqual(page.errors(), [])

        post.kill()
        page.expect("article", "not live")
        page.find("#all-clear").click()
        page.find("#confirm").click()
        page.expect("#refusal", "“All clear” was not confirmed")

    def test_a_mayday_is_first_and_placed_among_twenty_alarms_on_a_phone(self):
        base = Base(self, self.folder / "front", 100)
        base.wearers = {address: Wearer(near=20, flags=ARMED) for address in range(1, 13)}
        base.wearers |= {address: Wearer(near=20, reading=signs(air_bar=40)) for address in range(13, 20)}
        base.wearers[30] = caller = Wearer(near=21)
        base.crumb(20, 100)
        base.crumb(21, 20, battery=15)
        post = self.server("crumbs post --data day --http 127.0.0.1:0 --base front")
        page = Browser(self, post.await_page())
        page.resize(360, 740)
        page.expect("#alarms", "20 alarms, 20 not acknowledged")
        caller.mayday = 77
        page.expect("#alarms .calls", "MAYDAY: Wearer 30, near crumb 21")
        self.assertEqual(post.api("state")["alarms"][0]["id"], "mayday/30/77")
        self.assertTrue(page.is_on_screen(".calls p"))
        page.expect("#alarms", "12 cut off")
        page.expect(".stop", "MAYDAY: Wearer 30")
        page.picture("post-mayday-phone")

        def tap(alarm, selector, text):
            page.find(f'[data-alarm="{alarm}"]').click()
            page.expect(selector, text)
            self.assertTrue(page.is_on_screen(selector), selector)

        tap("crumb/21/battery", ".stop[aria-current] b", "21")
        page.picture("post-crumb-phone")
        tap("mayday/30/77", "article[aria-current] h2", "Wearer 30")
        page.find("#alarms .count button").click()
        page.expect("#alarms", "21 alarms, 1 not acknowledged")
        self.assertFalse(post.api("state")["wearers"][-1]["mayday"]["acknowledged"])
        page.find(".calls button").click()
        wait_until(lambda: caller.is_answered)
        page.picture("post-answered-phone")

        base.unplug()
        page.expect("#alarms", "NO CONTACT")
        tap("base/front", ".stop[aria-current] b", "Base 100")
        self.assertEqual(page.errors(), [])
