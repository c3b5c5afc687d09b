"""A served flow that an event starts. Each run prints when it began. Ends when its stdin closes."""

import os
import sys
import threading
import time

from prefect import flow
from prefect.events import DeploymentEventTrigger


@flow
def triggered(n):
    print("arrived", n, time.time(), flush=True)


if __name__ == "__main__":
    threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0)), daemon=True).start()
    trigger = DeploymentEventTrigger(expect=["ping"], parameters={"n": "{{ event.payload.n }}"})
    triggered.serve(name="on-ping", triggers=[trigger])
