"""A short seeded round of each random tester. docs/testing.md has the long rounds."""

import pytest
import random_faults
import random_scenarios
import support


@pytest.fixture(autouse=True)
def keep_failures_out_of_the_checkout(tmp_path, monkeypatch):
    monkeypatch.setenv("FORMICARY_BIN", str(support.binary()))
    monkeypatch.chdir(tmp_path)


def test_random_scenarios_agree_in_every_mode():
    tally = random_scenarios.play(count=8, seed=1)
    assert tally["failures"] == 0 and tally["compared"] >= 4, tally


def test_random_faults_change_no_digest():
    tally = random_faults.play(count=len(random_faults.TRIALS), seed=1)
    assert tally["failures"] == 0 and tally["faults"] >= 10, tally
