"""MARAS and greedy forwarding against an independent model of Leibnitz et al.'s experiment.

The reference is a separate program without frames or a MAC, in which every node knows its
present neighbours. Like the paper, it takes 500 layouts of 3000 steps for each point. Its layouts
are not ours, so both means carry sampling error: they agree if their 95% intervals overlap.

Most of that error comes from the kind of layout, which a brief greedy run tells at little cost.
So greedy meets 1000 layouts, and MARAS, for all 3000 steps, only the first few of each kind; its
mean is weighted by how common the kinds are. Run with `-s` to see the figures.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from statistics import mean, variance

import pytest
from support import run

SEEDS = range(1, 1001)
REFERENCE_LAYOUTS = 500

# Runs of MARAS by kind of layout: greedy gets through, or a path exists that it misses. Without
# a path nothing can arrive.
MARAS_RUNS = {"easy": 10, "void": 50}

# By density and range in metres.
REFERENCE = {
    (100, 150): {"maras": 0.67, "greedy": 0.46, "a path exists": 0.76},
    (60, 200): {"maras": 0.75, "greedy": 0.60, "a path exists": 0.78},
    (40, 250): {"maras": 0.76, "greedy": 0.65, "a path exists": 0.78},
}

# Greedy forwarding draws nothing and learns nothing, so on still nodes every packet has the
# fate of the first, and two steps give the same delivery as 3000.
BRIEFLY = "duration=2"


def run_once(protocol, seed, *settings):
    overrides = [word for setting in settings for word in ("--set", setting)]
    result = run("leibnitz", "--protocol", protocol, "--seed", seed, *overrides)
    assert result["in_flight"] == 0, "a packet outlived its step"
    return result


def run_all(protocol, seeds, *settings):
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda seed: run_once(protocol, seed, *settings), seeds))


def kind_of(greedy):
    if greedy["delivered"]:
        return "easy"
    return "void" if greedy["reachable_ratio"] else "split"


def estimate(values):
    """The mean, and the variance of that mean."""
    return mean(values), variance(values) / len(values)


def estimate_maras(kinds, point):
    """The same by two-phase sampling: the errors within the kinds add to that of their shares."""
    means, error = {"split": 0.0}, 0.0
    for kind, runs in MARAS_RUNS.items():
        seeds = [seed for seed, its_kind in zip(SEEDS, kinds, strict=True) if its_kind == kind]
        results = run_all("maras", seeds[:runs], *point)
        means[kind], within = estimate([result["delivery_ratio"] for result in results])
        error += (len(seeds) / len(SEEDS)) ** 2 * within
    overall, between = estimate([means[kind] for kind in kinds])
    return overall, error + between


@pytest.mark.parametrize(("density", "radius"), REFERENCE)
def test_delivery_agrees_with_the_reference(density, radius):
    point = (f"nodes.count={density}", f"radio.range={radius}")
    greedy = run_all("greedy", SEEDS, *point, BRIEFLY)
    measured = {
        "maras": estimate_maras([kind_of(result) for result in greedy], point),
        "greedy": estimate([result["delivery_ratio"] for result in greedy]),
        "a path exists": estimate([result["reachable_ratio"] for result in greedy]),
    }
    apart = []
    for name, expected in REFERENCE[density, radius].items():
        value, margin = measured[name][0], 1.96 * math.sqrt(measured[name][1])
        # Nearly every layout delivers all or nothing.
        reference_margin = 1.96 * math.sqrt(expected * (1 - expected) / REFERENCE_LAYOUTS)
        print(f"{point} {name}: {value:.3f} +- {margin:.3f}, reference {expected:.2f}")
        if abs(value - expected) > margin + reference_margin:
            apart.append(name)
    assert not apart


@pytest.mark.parametrize("seed", range(1, 7))
def test_asking_once_and_running_briefly_change_no_outcome(seed):
    each_packet = ("duration=100", "protocol.greedy.neighbors.answer_lifetime=0")
    brief, full = run_once("greedy", seed, BRIEFLY), run_once("greedy", seed, *each_packet)
    for field in ("delivery_ratio", "hops_mean"):
        assert brief[field] == full[field]
