"""The live map of `serve --ui` in a real browser: signing in, submitting, steering, cancelling."""

import contextlib
import json
import tomllib

import pytest
from playwright.sync_api import expect
from support import binary, formicary, run
from support.browser import HOSTILE, fact, opened, scrub, search, serving, settle
from support.cluster import background

DASHBOARD = "http://localhost:3000/d/formicary"
SCENARIO = """duration = 20
nodes = { count = 4, placement = "line", spacing = 200 }
traffic.listed = [{ source = "0", destination = "3" }]
"""


@pytest.fixture
def controller(tmp_path):
    """The map's URL, and the flags that reach the API. One agent is attached."""
    (tmp_path / "token").write_text("s3cret")
    token = ["--token-file", tmp_path / "token"]
    command = ["serve", "--listen", "127.0.0.1:0", "--ui", "--ui-dashboard", DASHBOARD, *token]
    with serving(tmp_path, *command) as program:
        api = ["--controller", program.await_text(program.output, r"listening on (\S+)\n"), *token]
        with background(binary(), "agent", *api):
            yield program.url, api


@contextlib.contextmanager
def signed_in(browser, url):
    # Chromium logs each answer that asks for the token.
    with opened(browser, url, tolerated="status of 401") as page:
        page.fill("#token", "wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#refusal")).to_have_text("That token was not accepted.")
        page.fill("#token", "s3cret")
        page.keyboard.press("Enter")
        expect(page.locator("#census")).to_contain_text("1 agent on 1 machine")
        yield page


def test_a_pasted_scenario_is_checked_run_steered_and_opened(browser, controller, tmp_path):
    url, api = controller
    with signed_in(browser, url) as page:
        expect(page.locator("#hosts")).to_contain_text("127.0.0.1")
        expect(page.locator("#dashboard")).to_have_attribute("href", DASHBOARD)
        page.fill("#scenario", SCENARIO + "radio.rnage = 300\n")
        page.click("#submit-run")
        expect(page.locator("#mistakes .error")).to_contain_text("did you mean `range`?")
        page.click("#mistakes .error")
        selected = "area => area.value.slice(area.selectionStart, area.selectionEnd)"
        assert page.locator("#scenario").evaluate(selected) == "radio.rnage = 300"

        page.fill("#scenario", SCENARIO)
        page.click("#check")
        expect(page.locator("#mistakes")).to_have_text("No mistakes.")
        page.fill("#run-name", HOSTILE)
        page.check("#run-paused")
        page.click("#submit-run")
        expect(page.locator("#title")).to_have_text(f"aodv on {HOSTILE}")
        expect(page.locator("#state")).to_have_text("paused")

        page.select_option("#speed", label="30×")
        settle(page)
        page.click("#step")
        expect(page.locator("#clock")).to_have_text("3.00 of 20 s")
        search(page, "2")
        page.keyboard.press("d")
        expect(fact(page, "State")).to_have_text("down")
        search(page, "1")
        page.keyboard.press("Shift+ArrowLeft")
        expect(fact(page, "Position")).to_contain_text("150, ")
        page.click("text=Start a flow")
        search(page, "0")
        expect(page.locator("#flows button")).to_have_text(["0 → 3", "1 → 0"])
        page.click("#play")
        expect(page.locator("#state")).to_have_text("done")

        page.click("#all-runs")
        expect(page.locator("#runs [data-state]")).to_have_text("done")
        page.click("#runs a")
        page.reload()
        scrub(page, 20)
        formicary("fetch", 1, "--out", tmp_path / "out", *api)
        result = json.loads((tmp_path / "out/result.json").read_text())
        shown = f"{result['delivered']} of {result['sent']}"
        expect(page.locator(".headline").first).to_contain_text(shown)
        expect(page.locator("#remark")).to_contain_text(result["digest"])
        assert "s3cret" not in page.url

    recorded = tomllib.loads((tmp_path / "out/scenario.toml").read_text())
    assert [event["action"] for event in recorded["events"]] == ["down", "move"]
    assert len(recorded["traffic"]["added"]) == 1
    assert run(tmp_path / "out")["digest"] == result["digest"]


def test_a_built_in_is_submitted_and_cancelled(browser, controller):
    url, api = controller
    with signed_in(browser, url) as page:
        page.select_option("#builtin", "strip-50")
        page.select_option("#run-protocol", "oracle")
        page.click("#submit-run")
        expect(page.locator("#title")).to_have_text("oracle on strip-50")
        expect(page.locator("#state")).to_have_text("running")
        page.go_back()
        page.once("dialog", lambda dialog: dialog.accept())
        page.click("#runs >> text=Cancel")
        expect(page.locator("#runs [data-state]")).to_have_text("cancelled")
        page.click("#runs a")
        expect(page.locator("#state")).to_have_text("cancelled")
    assert [one["state"] for one in json.loads(formicary("list", "--json", *api))] == ["cancelled"]
