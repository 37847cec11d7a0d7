"""Runs each measurement in a child process, and keeps it so that the study can resume."""

from __future__ import annotations

import json
import math
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import instances, solvers

_GRACE = 15
"""Seconds for building a model, on top of half as much again as the limit, before a child is ended."""


class Run(NamedTuple):
    seconds: float
    proven: bool
    objective: float
    bound: float
    memory: float
    """The peak of the whole process, in bytes."""
    failure: str = ""

    @property
    def gap(self) -> float:
        if math.isinf(self.objective):
            return math.inf
        return abs(self.objective - self.bound) / abs(self.objective) if self.objective else math.nan

    def rank(self) -> tuple[bool, bool, float]:
        """Proofs come first, by their time, and then the others by their gap."""
        gap = math.inf if math.isnan(self.gap) else self.gap
        return not self.proven, bool(self.failure), self.seconds if self.proven else gap

    def time_to_beat(self, limit: float) -> float:
        """A later run on the same file matters only if it is the faster one."""
        return min(limit, math.ceil(self.seconds)) if self.proven else limit


def timed(prepare: Callable[[], Callable[[], Any]]) -> tuple[float, Any]:
    """The median time of up to nine fresh calls, as many as start within half a second, and the last answer."""
    times, began = list[float](), None
    while began is None or (len(times) < 9 and time.perf_counter() - began < 0.5):
        call = prepare()
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
        began = began or start
    return statistics.median(times), answer


def peak_memory() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1.0 if sys.platform == "darwin" else 1024.0)


def _solve(solver: str, name: str, limit: float, gap: float, options: dict[str, Any]) -> list[Any]:
    problem = instances.load(name)
    seconds, answer = timed(lambda: getattr(solvers, solver)(problem, limit, gap, **options))
    return [seconds, bool(answer.proven), float(answer.objective), float(answer.bound), peak_memory()]


def _serve(pipe: Any, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    try:
        pipe.send(function(*arguments))
    except Exception as error:
        pipe.send({"failure": f"{type(error).__name__}: {error}"[:200]})


class Runner:
    def __init__(self, store: Path, quick: bool, redo_ours: bool, with_peers: bool) -> None:
        self.store, self.quick, self.with_peers = store, quick, with_peers
        self.folder = store.parent
        self.faults: list[str] = []
        lines = store.read_text().splitlines() if store.exists() else []
        self._done = {key: value for key, ours, value in map(json.loads, lines) if not (ours and redo_ours)}

    def measure(self, function: Callable[..., Any], *arguments: Any, timeout: float = 600, ours: bool = True) -> Any:
        """What the function returns in a child, which is forked so that it starts with warm kernels."""
        key = json.dumps([function.__module__, function.__name__, *arguments], sort_keys=True)
        if key not in self._done:
            context = multiprocessing.get_context("fork")
            receiver, sender = context.Pipe(False)
            child = context.Process(target=_serve, args=(sender, function, arguments))
            child.start()
            sender.close()
            try:
                value = receiver.recv() if receiver.poll(timeout) else {"failure": "ended"}
            except EOFError:
                value = {"failure": "crashed"}
            finally:
                child.kill()
                child.join()
            self._done[key] = value
            with self.store.open("a") as file:
                print(json.dumps([key, ours, value]), file=file)
            print(function.__name__, *arguments, "->", str(value)[:150], file=sys.stderr)
        value = self._done[key]
        if ours and isinstance(value, dict) and "failure" in value:
            raise RuntimeError(f"{key}: {value['failure']}")
        return value

    def ours(self, name: str, limit: float = 600, gap: float = 1e-4, **options: Any) -> Run:
        return self._run("boxhull", name, limit, gap, options)

    def has(self, peer: str) -> bool:
        return self.with_peers and find_spec(solvers.PACKAGES[peer]) is not None

    def peer(self, peer: str, name: str, limit: float, gap: float = 1e-4) -> Run | None:
        """The better of two runs: as given, and helped by binaries for two-valued variables, our order or VAC."""
        if not self.has(peer):
            return None
        problem = instances.load(name)
        if not solvers.takes(peer, problem):
            return None
        option = {"dwave": "our_order", "toulbar2": "vac"}.get(peer, "binary")
        if option == "binary" and not solvers.two_valued(problem).any():
            return self._run(peer, name, limit, gap, {})
        first = self._run(peer, name, limit, gap, {option: True})
        return min(first, self._run(peer, name, first.time_to_beat(limit), gap, {}), key=Run.rank)

    def best_peer(self, peers: list[str], name: str, limit: float) -> tuple[str, Run | None]:
        runs: dict[str, Run] = {}
        for peer in peers:
            if run := self.peer(peer, name, limit):
                runs[peer], limit = run, run.time_to_beat(limit)
        return min(runs.items(), key=lambda item: item[1].rank(), default=("", None))

    def _run(self, solver: str, name: str, limit: float, gap: float, options: dict[str, Any]) -> Run:
        timeout = limit + 5 if solver == "dwave" else 1.5 * limit + _GRACE
        value = self.measure(_solve, solver, name, limit, gap, options, timeout=timeout, ours=solver == "boxhull")
        if isinstance(value, dict):
            return Run(limit, False, math.nan, math.nan, math.nan, value["failure"])
        run = Run(*value)
        self._check(solver, name, run, gap)
        return run

    def _check(self, solver: str, name: str, run: Run, gap: float) -> None:
        """The known value must lie between the run's point and its bound, or be beaten if it is not proven."""
        if (known := instances.known().get(name)) is None or math.isnan(run.objective):
            return
        slack = (1e-6 if solver == "boxhull" else 1e-5) * abs(known.value) + 1e-12
        low, high = sorted((run.objective, run.bound))
        wrong = not low - slack <= known.value <= high + slack
        beaten = not known.proven and abs(known.value - run.objective) <= abs(known.value - run.bound)
        if wrong and not beaten:
            self.faults.append(
                f"{solver} on {name}: {run.objective} and bound {run.bound}, but the value is {known.value}"
            )
