"""The reports in a real browser: they load alone and without error, and the replay plays."""

import contextlib
import xml.etree.ElementTree as ElementTree

from playwright.sync_api import expect
from support import browser as chromium
from support import formicary
from support.browser import HOSTILE, fact, middle, picture, scrub, search

SWEEP = f"""
title = "{HOSTILE}"
scenario = "demo"
seeds = 3
protocols = ["oracle", "{HOSTILE}"]
set.duration = 15
vary.mobility.pause = [0, 5, 10]
variants."{HOSTILE}".protocol = "aodv"
"""
LINE = """
duration = 6
nodes = { count = 4, placement = "line", spacing = 200 }
traffic.listed = [{ source = "0", destination = "3" }]
events = [{ at = 4.1, node = "3", action = "down" }]
protocol.aodv.local_repair = "off"
"""


@contextlib.contextmanager
def opened(browser, folder):
    """The report in `folder`, which must bring no error and ask for nothing but itself."""
    with chromium.opened(browser, (folder / "report.html").as_uri()) as page:
        yield page
    plots = list((folder / "plots").iterdir())
    assert len(plots) >= 4
    for plot in plots:
        assert "NaN" not in ElementTree.tostring(ElementTree.parse(plot).getroot(), "unicode")


def test_the_replay_plays_scrubs_and_shows_each_layer(browser, tmp_path):
    formicary("run", "--out", tmp_path)
    with opened(browser, tmp_path) as page:
        at_ten = scrub(page, 10)
        assert scrub(page, 30) != at_ten
        assert scrub(page, 10) == at_ten

        page.click("#play")
        page.locator("#clock", has_not_text="10.").wait_for()
        page.click("#play")
        assert picture(page) != at_ten

        pictures = [picture(page)]
        for layer in ["links", "data", "routes", "names"]:
            page.click(f"[data-layer={layer}]")
            pictures.append(picture(page))
        assert len(set(pictures)) == 5
        assert scrub(page, 10) != scrub(page, 30), "the nodes themselves move"


def test_the_replay_tells_of_a_node_and_of_a_lost_packet(browser, tmp_path):
    (tmp_path / "line.toml").write_text(LINE)
    formicary("run", tmp_path / "line.toml", "--out", tmp_path / "out")
    with opened(browser, tmp_path / "out") as page:
        scrub(page, 3)
        search(page, "1")
        page.keyboard.press("Escape")
        page.mouse.click(*middle(page))
        expect(page.locator("#panel h4:has-text('Neighbours') + p")).to_have_text("0, 2")
        expect(page.locator("#panel tbody td")).to_have_text(["3", "2", "100%", "–", "–"])

        page.keyboard.press("Escape")
        scrub(page, 6)
        expect(page.locator("#losses td").nth(2)).to_be_visible()
        page.locator("#losses button").last.click()
        expect(page.locator(".reason b")).to_have_text("link failure")
        expect(fact(page, "Lost at")).to_have_text("2")
        expect(page.locator(".journey td:nth-child(2)")).to_have_text(["0", "1", "2", "2"])


def test_a_thousand_moving_nodes_stay_small_and_say_what_was_sampled(browser, tmp_path):
    changes = ["duration=20", "traffic.start=5", "mobility.model=random-waypoint"]
    formicary("run", "ants-1024", "--out", tmp_path, "--set", *changes)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    with opened(browser, tmp_path) as page:
        assert "Sampled: the positions of all 1024 nodes" in page.inner_text("body")
        assert scrub(page, 6) != scrub(page, 18)


def test_names_stay_text_in_a_run_that_delivers_nothing(browser, tmp_path):
    name = HOSTILE.replace(" ", "/")
    (tmp_path / "moves.csv").write_text(f"time,node,x,y\n0,{name},0,0\n0,=1+1,900,0\n")
    (tmp_path / "flows.csv").write_text(
        f"src,dst,start_s,stop_s,packets_per_s,bytes\n=1+1,{name},1,5,1,64\n"
    )
    (tmp_path / "<b>.toml").write_text(
        'mobility = { model = "trace", file = "moves.csv" }\ntraffic.file = "flows.csv"\n'
    )
    formicary("run", tmp_path / "<b>.toml", "--out", tmp_path / "out")
    assert "'=1+1," in (tmp_path / "out/flows.csv").read_text()
    with opened(browser, tmp_path / "out") as page:
        assert "<b>" in page.inner_text("h1")
        assert page.input_value("#destination") == name
        search(page, "hacked")
        assert name in page.inner_text("#panel h3")
        assert "nothing was delivered" in page.inner_text(".warning >> nth=-1")


def test_a_sweep_has_a_plot_for_each_metric_and_a_row_for_each_case(browser, tmp_path):
    (tmp_path / "sweep.toml").write_text(SWEEP)
    formicary("sweep", tmp_path / "sweep.toml", "--out", tmp_path / "out")
    with opened(browser, tmp_path / "out") as page:
        assert page.inner_text("h1") == HOSTILE
        assert page.locator("table").first.locator("tr").count() == 1 + 3 * 2
        assert page.locator("figure").count() == page.locator("th:not(.label)").count()
        assert "Pause time (s)" in page.locator("figure svg").first.text_content()


def test_a_comparison_shows_paired_differences(browser, tmp_path):
    formicary("compare", "--protocols", "oracle,aodv", "--seeds", 3, "--out", tmp_path)
    with opened(browser, tmp_path) as page:
        assert "±" in page.locator("td small:not(:empty)").first.inner_text()
