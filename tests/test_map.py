"""The live map of `run --ui` and `view`, used by mouse and keyboard in a real browser."""

import json
import tomllib

import pytest
from playwright.sync_api import expect
from support import formicary, run
from support.browser import HOSTILE, fact, middle, opened, picture, scrub, search, serving, settle

# The flow from 0 to 3 goes through 1 and 2. Node 4 is out of everyone's range.
LINE = """
duration = 30
nodes.placement = "listed"
nodes.positions = [[0, 0], [200, 0], [400, 0], [600, 0], [300, 400]]
traffic.listed = [{ source = "0", destination = "3", start = 0.5 }]
protocol.aodv.local_repair = "off"
"""


@pytest.fixture
def line(tmp_path):
    (tmp_path / "line.toml").write_text(LINE)
    return tmp_path / "line.toml"


def step(page, to):
    page.keyboard.press(".")
    expect(page.locator("#clock")).to_contain_text(f"{to:.2f} of")
    settle(page)


def set_speed(page, speed):
    page.select_option("#speed", label=speed)
    settle(page)
    page.locator("canvas").first.focus()


def neighbours(page):
    return page.locator("#panel h4:has-text('Neighbours') + p")


def test_a_run_steered_by_hand_repeats_from_its_folder(browser, line, tmp_path):
    command = ["run", line, "--ui", "--paused", "--agents", 2, "--out", "out"]
    with serving(tmp_path, *command) as program:
        with opened(browser, program.url) as page:
            expect(page.locator("#state")).to_have_text("paused")
            set_speed(page, "30×")
            step(page, to=3)
            expect(page.locator(".headline").first).to_contain_text("10 of 10")

            search(page, "2")
            page.click("text=Take down")
            expect(fact(page, "State")).to_have_text("down")
            step(page, to=6)
            expect(page.locator(".headline").first).to_contain_text("10 of 23")

            # Node 4 is dragged south, to where it can stand in for node 2.
            search(page, "4")
            expect(neighbours(page)).to_have_text("")
            x, y = middle(page)
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x, y + 60, steps=3)
            page.mouse.up()
            expect(fact(page, "Position")).not_to_have_text("300, 400 m")
            east, north = map(int, fact(page, "Position").inner_text()[:-2].split(", "))
            assert abs(east - 300) <= 2 and north < 390
            for key in ["Shift+ArrowRight"] * 2 + ["Shift+ArrowDown"] * round(north / 50):
                page.keyboard.press(key)
            expect(neighbours(page)).to_have_text("1, 3")

            page.keyboard.press("f")
            expect(page.locator("#notice")).to_contain_text("a flow from 4")
            search(page, "0")
            expect(page.locator("#flows button")).to_have_text(["0 → 3", "4 → 0"])
            set_speed(page, "max")
            step(page, to=16)
            page.click("text=0 → 3")
            expect(page.locator("#panel h4 + p")).to_have_text("0 → 1 → 4 → 3")

            # The past is there as it was, and cannot be changed.
            scrub(page, 2)
            expect(page.locator("#panel h4 + p")).to_have_text("0 → 1 → 2 → 3")
            search(page, "2")
            expect(page.locator("text=Take down")).to_be_disabled()
            page.click("#now")
            expect(fact(page, "State")).to_have_text("down")
            page.keyboard.press("d")
            expect(fact(page, "State")).to_have_text("up")

            page.click("#play")
            expect(page.locator("#remark")).to_have_text("The result is in out")
            result = json.loads((tmp_path / "out/result.json").read_text())
            shown = f"{result['delivered']} of {result['sent']}"
            expect(page.locator(".headline").first).to_contain_text(shown)
        assert program.interrupt() == 0

    recorded = tomllib.loads((tmp_path / "out/scenario.toml").read_text())
    actions = [(event["node"], event["action"]) for event in recorded["events"]]
    assert set(actions[1:-1]) == {("4", "move")}
    assert (actions[0], actions[-1]) == (("2", "down"), ("2", "up"))
    assert [(f["source"], f["destination"]) for f in recorded["traffic"]["added"]] == [("4", "0")]
    assert run(tmp_path / "out")["digest"] == result["digest"] != run(line)["digest"]


def test_watching_changes_no_digest_and_ctrl_c_keeps_the_run_so_far(browser, tmp_path):
    command = ["run", "demo", "--set", "duration=1h", "--ui", "--speed", 2, "--out", "out"]
    with serving(tmp_path, *command) as program:
        with opened(browser, program.url) as page:
            page.select_option("#compare", "oracle")
            page.locator("#flows button").first.click()
            expect(fact(page, "Mean hops")).not_to_have_text("–")
            page.locator("canvas").first.focus()
            page.keyboard.press(" ")
            expect(page.locator("#state")).to_have_text("paused")
            search(page, "7")
            scrub(page, 1)
            page.keyboard.press("n")
            page.keyboard.press(" ")
            expect(page.locator("#state")).to_have_text("running")
        assert program.interrupt() == 130
    result = json.loads((tmp_path / "out/result.json").read_text())
    unwatched = run("demo", "--set", f"duration={result['duration_s']}")
    assert result["sent"] > 0
    assert result["digest"] == unwatched["digest"] == run(tmp_path / "out")["digest"]


def test_a_folder_opens_in_full_detail(browser, line, tmp_path):
    line.write_text('events = [{ at = 4.1, node = "3", action = "down" }]' + LINE)
    formicary("run", line, "--out", tmp_path / "out")
    with serving(tmp_path, "view", "out") as program:
        with opened(browser, program.url) as page:
            early = scrub(page, 3)
            assert scrub(page, 20) != early
            assert scrub(page, 3) == early

            search(page, "1")
            page.keyboard.press("Escape")
            expect(page.locator("#flows")).to_be_visible()
            page.mouse.click(*middle(page))
            expect(neighbours(page)).to_have_text("0, 2")
            expect(fact(page, "Data frames sent")).to_have_text("10")
            expect(fact(page, "Frames in its queue")).to_have_text("0")
            rows = [row.split("\t") for row in page.locator("#panel tbody tr").all_inner_texts()]
            printed = formicary("inspect", "table", tmp_path / "out", "--node", 1, "--at", 3)
            assert (
                [row[:2] for row in rows] == [r.split(",")[2:4] for r in printed.split()[1:]] != []
            )
            assert page.locator("text=Take down").count() == 0

            search(page, "flow 0")
            expect(fact(page, "Delivered")).to_have_text("10 of 10")
            expect(fact(page, "Mean hops")).to_have_text("3")

            # The cross of a lost packet is up and to the right of its node.
            scrub(page, 4.5)
            search(page, "2")
            x, y = middle(page)
            page.mouse.click(x + 14, y - 14)
            expect(page.locator("#panel h3")).to_contain_text("Packet 15")
            expect(page.locator(".reason b")).to_have_text("link failure")
            journey = page.locator(".journey td:nth-child(3)")
            ending = ["received from 1", "queued for 3", "not acknowledged", "lost: link failure"]
            assert journey.all_inner_texts()[-4:] == ending
            fact(page, "Sent").locator("button").click()
            expect(page.locator("#clock")).to_contain_text("4.25 of")
            assert journey.all_inner_texts()[-4:] == ending
        assert program.interrupt() == 0
        assert "warning" not in program.log.read_text()


def test_the_view_follows_mouse_and_keys_and_each_layer_can_be_hidden(browser, tmp_path):
    with serving(tmp_path, "view", "demo") as program, opened(browser, program.url) as page:
        whole = scrub(page, 5)
        x, y = middle(page)

        def drag():
            page.mouse.move(15, y)
            page.mouse.down()
            page.mouse.move(90, y + 40, steps=2)
            page.mouse.up()

        def wheel():
            page.mouse.move(15, y)
            page.mouse.wheel(0, -300)

        def keys(key):
            return lambda: page.locator("canvas").press(key)

        for move in [drag, wheel, keys("+"), keys("ArrowLeft"), lambda: page.click("#zoom-out")]:
            move()
            page.wait_for_function(
                "whole => document.querySelector('canvas').toDataURL() !== whole", arg=whole
            )
            page.click("#fit")
            assert picture(page) == whole

        pictures = [whole]
        page.fill("#destination", "")
        page.press("#destination", "Enter")
        pictures.append(picture(page))
        for layer in ["links", "names", "data", "kind rreq"]:
            page.click(f"[data-layer='{layer}']")
            pictures.append(picture(page))
        page.emulate_media(color_scheme="dark")
        page.set_viewport_size({"width": 380, "height": 700})
        pictures.append(picture(page))
        assert len(set(pictures)) == len(pictures)
        assert page.evaluate("document.documentElement.scrollWidth") == 380


def test_two_protocols_are_shown_in_step(browser, tmp_path):
    scenario = ["demo", "--set", "duration=12"]
    with serving(tmp_path, "view", *scenario) as program, opened(browser, program.url) as page:
        page.select_option("#compare", "anthocnet")
        scrub(page, 12)
        expect(page.locator(".pane h3")).to_have_text(["aodv", "anthocnet"])
        for pane, protocol in zip(page.locator(".pane").all(), ["aodv", "anthocnet"], strict=True):
            result = run(*scenario, "--protocol", protocol)
            expect(pane).to_contain_text(f"{result['delivered']} of {result['sent']}")
            expect(pane.locator(".headline b").last).to_have_text(f"{result['control_frames']:,}")

        scrub(page, 7)
        assert picture(page, 0) != picture(page, 1)
        shown = page.locator(".legend [aria-pressed=true]:not([data-layer=links])")
        while shown.count():
            shown.first.click()
            settle(page)
        assert picture(page, 0) == picture(page, 1), "the world is the same"


def test_names_stay_text(browser, tmp_path):
    name = HOSTILE.replace(" ", "/")
    (tmp_path / "moves.csv").write_text(f"time,node,x,y\n0,{name},0,0\n0,far,900,0\n")
    (tmp_path / "<b>.toml").write_text(
        'mobility = { model = "trace", file = "moves.csv" }\nprotocol.name = "oracle"\n'
        f'traffic.listed = [{{ source = "{name}", destination = "far" }}]\n'
    )
    with serving(tmp_path, "view", "<b>.toml") as program, opened(browser, program.url) as page:
        scrub(page, 5)
        assert "<b>" in page.inner_text("#title")
        assert name in page.inner_text("#flows") and name in page.inner_text("#losses")
        search(page, "hacked")
        assert name in page.inner_text("#panel h3")
        search(page, "<i>nobody")
        expect(page.locator("#notice")).to_contain_text("<i>nobody")
