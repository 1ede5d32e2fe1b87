"""The README's commands deliver packets, and the manual's links lead somewhere."""

import csv
import json
import os
import re

import pytest
import support

README = (support.ROOT / "README.md").read_text()
COMMANDS = re.findall(r"^(formicary .*?) +#", README, re.M)
PAGES = support.execute("git", "ls-files", "*.md", cwd=support.ROOT).splitlines()


def deliveries(folder):
    """The packets that each run under `folder` delivered."""
    counts = [json.loads(path.read_text())["delivered"] for path in folder.rglob("result.json")]
    for path in folder.rglob("runs.csv"):
        with open(path, newline="") as table:
            counts += [int(row["delivered"]) for row in csv.DictReader(table)]
    return counts


def test_every_command_of_the_readme_is_found():
    assert len(COMMANDS) == len(re.findall(r"^formicary ", README, re.M)) > 0


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_readme_delivers_packets(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(support.binary().parent), prepend=os.pathsep)
    support.execute("sh", "-c", command, cwd=tmp_path)
    assert min(deliveries(tmp_path), default=0) > 0


def test_the_first_tutorial_ends_in_its_figure(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(support.binary().parent), prepend=os.pathsep)
    tutorial = (support.ROOT / "docs/tutorial.md").read_text()
    files = iter(["field.toml", "speed.toml", "speed.toml"])
    for language, block in re.findall(r"```(\w+)\n(.*?)```", tutorial, re.S):
        if language == "toml":
            with open(tmp_path / next(files), "a") as file:
                file.write(block.replace('"60s"', '"13s"').replace("seeds = 5", "seeds = 2"))
        else:
            printed = support.execute("sh", "-ec", block, cwd=tmp_path)
    assert "delivered" in printed
    (plot,) = re.findall(r"`(\S+\.svg)`", tutorial)
    assert all(text in (tmp_path / plot).read_text() for text in ("AntHocNet", "Maximum speed"))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    """The anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_a_file_and_a_heading(name):
    page = support.ROOT / name
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), f"{name} links to the missing {path}"
        assert not anchor or anchor in anchors(target), f"{target} has no heading #{anchor}"
