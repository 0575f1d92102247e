"""OpenTURNS subset sampling on the gops scenario, beside the service.

    pip install openturns numba numpy
    python benches/openturns/subset.py ../shared/traces/slots/starwars-gops.txt http://127.0.0.1:8080

The queue is compiled, runs on every core, and looks back only as far as an overflow can build. The proposal
range and the level probability are tuned on pilot runs. The time to +-10% is scaled from the error reached.
"""

import json
import statistics
import sys
import time
import urllib.request
from pathlib import Path

import numba
import numpy as np
import openturns as ot
from numpy.typing import NDArray

SOURCES, CAPACITY, BUFFER, TRUTH = 120, 126e6, 200e6, 2.644e-6
LOOK_BACK = 250
RUNS, SIZE = 20, 20_000
Run = tuple[float, bool, float]


@numba.njit(parallel=True, fastmath=True)
def queues(normals: NDArray[np.float64], edges: NDArray[np.float64], windows: NDArray[np.float32]) -> NDArray[np.float64]:
    result = np.empty((len(normals), 1))
    for draw in numba.prange(len(normals)):
        total = np.zeros(LOOK_BACK, np.float32)
        for normal in normals[draw]:
            total += windows[np.searchsorted(edges, normal)]
        result[draw, 0] = total.max()
    return result


def overflow_event(sizes: NDArray[np.float64]) -> ot.ThresholdEvent:
    """Phases are ranked by their traffic in the likeliest window, so that a small step changes little."""
    ahead = (np.arange(len(sizes))[:, None] + np.arange(LOOK_BACK)) % len(sizes)
    windows = np.cumsum(sizes[ahead] - CAPACITY / SOURCES, axis=1).astype(np.float32)
    windows = windows[np.argsort(windows[:, 40])]
    edges = np.array([statistics.NormalDist().inv_cdf(rank / len(sizes)) for rank in range(1, len(sizes))])
    model = ot.PythonFunction(SOURCES, 1, func_sample=lambda sample: queues(np.asarray(sample), edges, windows))
    queue = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(SOURCES)))
    return ot.ThresholdEvent(queue, ot.Greater(), BUFFER)


def subset(event: ot.ThresholdEvent, size: int, setting: tuple[float, float], seed: int) -> Run:
    """The estimate, whether its interval covers, and the seconds."""
    ot.RandomGenerator.SetSeed(seed)
    algorithm = ot.SubsetSampling(event, *setting)
    algorithm.setBlockSize(1000)
    algorithm.setMaximumOuterSampling(size // 1000)
    start = time.perf_counter()
    algorithm.run()
    seconds, result = time.perf_counter() - start, algorithm.getResult()
    estimate = result.getProbabilityEstimate()
    return estimate, abs(estimate - TRUTH) <= result.getConfidenceLength(0.95) / 2, seconds


def ours(url: str, sizes: NDArray[np.float64], seed: int) -> Run:
    source = {"frames": sizes.tolist(), "slot": 1, "count": SOURCES}
    body = json.dumps({"sources": [source], "capacity": CAPACITY, "buffer": BUFFER, "seed": seed}).encode()
    start = time.perf_counter()
    with urllib.request.urlopen(f"{url}/estimate", body) as reply:
        answer = json.load(reply)
    covers = answer["interval"]["low"] <= TRUTH <= answer["interval"]["high"]
    return answer["estimate"], covers, time.perf_counter() - start


def error(runs: list[Run]) -> float:
    """The half-width that the runs really have, at 95%."""
    return 1.96 * statistics.fmean((run[0] / TRUTH - 1) ** 2 for run in runs) ** 0.5


def seconds(runs: list[Run]) -> float:
    return statistics.median(run[2] for run in runs)


def main(path: str, url: str) -> None:
    ot.Log.Show(ot.Log.ERROR)
    sizes = np.loadtxt(Path(path))
    event = overflow_event(sizes)
    settings = [(width, level) for width in (1.0, 2.0) for level in (0.1, 0.25)]
    pilots = {setting: [subset(event, 2000, setting, seed) for seed in range(10)] for setting in settings}
    best = min(settings, key=lambda setting: error(pilots[setting]) ** 2 * seconds(pilots[setting]))
    results = {
        f"Subset sampling, {SIZE} a level, {best}": [subset(event, SIZE, best, 100 + seed) for seed in range(RUNS)],
        "Overbrim": [ours(url, sizes, seed) for seed in range(RUNS)],
    }
    print("| Method | Time | Real error | Time to +-10% | Intervals that cover |\n|---|---|---|---|---|")
    for name, runs in results.items():
        scaled, covered = seconds(runs) * (error(runs) / 0.1) ** 2, sum(run[1] for run in runs)
        print(f"| {name} | {seconds(runs):.2g} s | {error(runs):.0%} | {scaled:.2g} s | {covered} of {RUNS} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
