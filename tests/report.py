"""Reports work in a real browser. The tools and `chromium` must be on the PATH."""

import json
import subprocess
import tempfile
import unittest
from itertools import pairwise
from pathlib import Path

from browser import Browser

ROOT = Path(__file__).resolve().parents[1]
PHONE_WIDTH = 320
# What A4 leaves between the report's margins, in CSS pixels.
PAPER_WIDTH = 680

# Names that would run, or fetch a local file, if they were taken for markup.
NAMES = [
    "<script>document.title='ran'</script>",
    '"><img src=absent.png onerror=x=1>',
    "</title></svg><b id=made>&amp;",
    "long" * 40,
]
ODD_NAMES = {
    "format": "streams/1",
    "mission": "1 h",
    "nodes": NAMES,
    "links": [{"u": u, "v": v} for u, v in pairwise(NAMES)],
    "faults": {"link_rate": 1e-6, "switch_rate": 1e-5},
    "streams": [
        {"name": NAMES[1], "talker": NAMES[0], "listeners": NAMES[-1:], "period": "1 ms", "size": 64, "routes": [NAMES]}
    ],
    "requirements": [{"name": NAMES[0], "of": [NAMES[1]], "limit": 1e-9}],
}

COMMANDS = {
    "streams": "explore-hot fixtures/streams/brakes.json --order 2",
    "switched": "explore-hot fixtures/example.json",
    "routed": "explore-hot fixtures/routed/metro.json --select Capacity",
    "large": "gen-network grid --rows 12 --property reachable --from r0c0 --to r11c11 | explore-hot",
    "tree": "explore-hot fixtures/trees/cooling.xml --mission 100h",
    "sweep": "check-dtmc fixtures/markov/retry.pm --const tries=1:30 --prop 'P=? [ F \"lost\" ]'",
    "improved": "explore-hot fixtures/streams/ring.json --improve better.json",
    "simulated": "mc-sim fixtures/example.json --samples 1000",
    "count": "echo p cnf 2000 0 | count-models",
    "names": "explore-hot names.json",
}

LIT = "[...document.querySelectorAll('.lit')].map(part => part.querySelector('title, bdi').textContent)"


class Reports(unittest.TestCase):
    folder: Path
    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        (cls.folder / "fixtures").symlink_to(ROOT / "fixtures")
        (cls.folder / "names.json").write_text(json.dumps(ODD_NAMES))
        for name, command in COMMANDS.items():
            line = f"set -o pipefail; {command} --quiet --report {name}.html"
            subprocess.run(["bash", "-c", line], cwd=cls.folder, check=True, stdout=subprocess.DEVNULL)
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)

    def page(self, name: str) -> Path:
        return self.folder / f"{name}.html"

    def lit(self) -> set[str]:
        """Returns the names of the parts that are lit up, without the shares in their tooltips."""
        return {title.rsplit(": ", 1)[0] for title in self.browser.evaluate(LIT)}

    def choose(self, words: str) -> None:
        """Clicks on the first failure set whose text has `words`."""
        buttons = "[...document.querySelectorAll('.sets button')]"
        self.browser.evaluate("document.querySelector('#wanted')?.removeAttribute('id')")
        self.browser.evaluate(f"{buttons}.find(it => it.textContent.includes({json.dumps(words)})).id = 'wanted'")
        self.browser.click("#wanted")

    def test_a_click_lights_up_the_parts_of_a_failure_set(self) -> None:
        for name, words, parts in [
            ("streams", "left + right", {"left", "right"}),
            ("streams", "power bus", {"right", "display", "left"}),
            ("switched", "crash of b -> c (fibre)", {"a -> c", "b -> c (fibre)"}),
            ("routed", "link hub -- mill (south)", {"hub -- mill (south)"}),
            ("routed", "group bridge", {"hub -- mill (north)", "hub -- mill (south)"}),
            ("tree", "grid + diesel", {"grid", "diesel"}),
            ("names", NAMES[2], {NAMES[2]}),
        ]:
            for width in [1280, PHONE_WIDTH]:
                with self.subTest(name=name, words=words, width=width):
                    self.browser.open(self.page(name), width)
                    self.assertEqual(self.lit(), set())
                    self.choose(words)
                    self.assertEqual(self.lit(), parts)
                    top = self.browser.evaluate("document.querySelector('.has-choice').getBoundingClientRect().top")
                    self.assertGreaterEqual(top, 0, "the picture has scrolled out of sight")
                    self.choose(words)
                    self.assertEqual(self.lit(), set())

    def test_what_is_lit_looks_different(self) -> None:
        self.browser.open(self.page("routed"))
        self.choose("link hub -- mill (south)")
        stroke = self.browser.evaluate("getComputedStyle(document.querySelector('.lit > path:last-of-type')).stroke")
        self.assertEqual(stroke, "rgb(11, 87, 208)")
        other = self.browser.evaluate("getComputedStyle(document.querySelector('[data-part]:not(.lit)')).opacity")
        self.assertLess(float(other), 0.5)

    def test_the_keyboard_chooses_too(self) -> None:
        self.browser.open(self.page("tree"))
        for key, parts in [
            ("Tab", set()),
            ("Enter", {"pumps[pump-a pump-b]"}),
            ("ArrowDown", {"grid", "diesel"}),
            ("ArrowUp", {"pumps[pump-a pump-b]"}),
            ("Escape", set()),
        ]:
            self.browser.press(key)
            self.assertEqual(self.lit(), parts, key)

    def test_a_choice_lights_only_its_own_side_of_a_comparison(self) -> None:
        self.browser.open(self.page("improved"))
        self.browser.click(".pair > :last-child .sets button")
        lit_by_side = "[...document.querySelectorAll('.stage')].map(side => !!side.querySelector('.lit'))"
        self.assertEqual(self.browser.evaluate(lit_by_side), [False, True])

    def test_a_page_asks_for_nothing_else_and_has_no_errors(self) -> None:
        for name in COMMANDS:
            with self.subTest(name):
                self.browser.open(self.page(name))
                asked = [event["request"]["url"] for event in self.browser.seen("Network.requestWillBeSent")]
                self.assertEqual(asked, [self.page(name).resolve().as_uri()])
                # A request that the page's policy blocks shows in the log.
                self.assertEqual(self.browser.seen("Log.entryAdded"), [])
                self.assertEqual(self.browser.seen("Runtime.exceptionThrown"), [])

    def test_nothing_sticks_out_of_a_phone_or_a_sheet_of_paper(self) -> None:
        for name in COMMANDS:
            for width, media in [(PHONE_WIDTH, "screen"), (PAPER_WIDTH, "print")]:
                with self.subTest(name=name, media=media):
                    self.browser.open(self.page(name), width, media=media)
                    self.browser.evaluate("document.querySelectorAll('details').forEach(it => it.open = true)")
                    self.assertEqual(self.browser.evaluate("document.documentElement.scrollWidth"), width)

    def test_all_but_the_hint_reads_without_scripts(self) -> None:
        def words(name: str, scripts: bool) -> list[str]:
            self.browser.open(self.page(name), scripts=scripts)
            text: str = self.browser.evaluate("document.body.innerText")
            return text.replace("Choose one to light up its parts.", "").split()

        for name in COMMANDS:
            with self.subTest(name):
                plain = words(name, scripts=False)
                self.assertEqual(self.browser.evaluate("document.querySelectorAll('button').length"), 0)
                self.assertIn("SHA-256", plain)
                self.assertEqual(plain, words(name, scripts=True))

    def test_names_stay_text(self) -> None:
        self.browser.open(self.page("names"))
        text = self.browser.evaluate("document.body.innerText")
        for name in NAMES:
            self.assertIn(name, text)
        self.assertEqual(self.browser.evaluate("document.title"), "Nines report: names.json")
        self.assertEqual(self.browser.evaluate("document.scripts.length"), 1)
        self.assertEqual(self.browser.evaluate("document.querySelectorAll('img, #made').length"), 0)


if __name__ == "__main__":
    unittest.main()
