"""Prefect's side of the protocol in harness/answer.ts."""

import functools
import json
import random
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

from prefect import flow, get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.task_runners import ThreadPoolTaskRunner

LIMIT = 3
gauge = threading.BoundedSemaphore(LIMIT)


@task(cache_policy=NO_CACHE)
def add_one(n):
    return n + 1


@task(cache_policy=NO_CACHE)
def pass_on(n):
    return n


@task(cache_policy=NO_CACHE)
def add_one_later(n):
    time.sleep(0.1)
    return n + 1


@task(cache_policy=NO_CACHE, tags=["three"])
def add_one_limited(n):
    assert gauge.acquire(blocking=False), f"More than {LIMIT} ran at once"
    time.sleep(0.1)
    gauge.release()
    return n + 1


@flow
def empty(n):
    return n + 1


@flow
def row(size):
    return sum(add_one(n) for n in range(size))


@flow
def subflows(size):
    return sum(empty(n) for n in range(size))


@flow
def mapped(size, kind):
    step = {"plain": add_one, "waiting": add_one_later, "limited": add_one_limited}[kind]
    return sum(step.map(range(size)).result())


@flow(task_runner=ThreadPoolTaskRunner(max_workers=4))
def submits(size):
    futures = [add_one.submit(n) for n in range(size)]
    return sum(future.result() for future in futures)


@flow(task_runner=ThreadPoolTaskRunner(max_workers=4))
def chained_maps(size):
    return sum(pass_on.map(add_one.map(range(size))).result())


@flow(task_runner=ThreadPoolTaskRunner(max_workers=4))
def pipeline(size):
    futures = [pass_on.submit(add_one.submit(n)) for n in range(size)]
    return sum(future.result() for future in futures)


def map_of(kind, threads):
    return lambda size: mapped.with_options(task_runner=ThreadPoolTaskRunner(max_workers=threads))(size, kind)


@functools.cache
def create_limit():
    with get_client(sync_client=True) as client:
        client.create_concurrency_limit("three", LIMIT)


def limited(size):
    create_limit()
    return map_of("limited", 8)(size)


def next_match(process, pattern):
    for line in process.stdout:
        if match := re.search(pattern, line):
            return match
    raise RuntimeError("The served flow's process ended")


@functools.cache
def served():
    file = Path(__file__).with_name("served.py")
    pipe = subprocess.PIPE
    process = subprocess.Popen([sys.executable, file], stdin=pipe, stdout=pipe, text=True, cwd=file.parent)
    next_match(process, "is being served")
    return process


def event(size):
    process, result, seconds = served(), 0, 0
    for n in range(size):
        # Lets the last run end, and meets the runner's polling at any phase.
        time.sleep(2 + random.random())
        began = time.time()
        emit_event("ping", resource={"prefect.resource.id": "bench"}, payload={"n": n})
        got, at = next_match(process, r"arrived (\d+) ([\d.]+)").groups()
        result, seconds = result + int(got) + 1, seconds + float(at) - began
    return {"result": result, "ms": seconds * 1000 / size}


WORKS = {
    "row": row,
    "localRow": row,
    "subflows": subflows,
    "map": map_of("plain", 4),
    "submits": submits,
    "chainedMaps": chained_maps,
    "pipeline": pipeline,
    "waitingMap": map_of("waiting", 64),
    "emptyFlows": lambda size: sum(empty(n) for n in range(size)),
    "limited": limited,
    "event": event,
}

for request in sys.stdin:
    name, size = request.split()
    began = time.perf_counter()
    outcome = WORKS[name](int(size))
    ms = (time.perf_counter() - began) * 1000
    print(json.dumps(outcome if isinstance(outcome, dict) else {"result": outcome, "ms": ms}), flush=True)
