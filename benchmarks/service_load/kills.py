"""Jobs under random kills."""

import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import psycopg

from benchmarks.report import check, table, timed
from benchmarks.service_load.setting import HOURS, Servers, deployed, example_job, is_right
from tests.service.harness import PATIENCE_S, Deployment

JOBS = 200
_ROUNDS = 4
_TARGETS = ("solver", "solver", "worker", "API", "Redis", "PostgreSQL")
_SETTINGS = {"short_slots": 0, "lease_s": 4, "max_attempts": 10}
_COUNTS = """SELECT (SELECT count(*) FROM jobs), (SELECT count(*) FROM results),
    (SELECT count(*) FROM limits), (SELECT sum(events) FROM tallies WHERE measure = 'ended')"""


def measure(servers: Servers) -> str:
    body, _ = example_job()
    with deployed(servers, **_SETTINGS) as service, ThreadPoolExecutor(1) as submitter:
        workers = [service.worker(), service.worker()]
        service.await_status("/readyz", 200)

        def submit(_: int) -> str:
            time.sleep(0.2)
            return service.client.submit(body).id

        with timed() as timing:
            submitted = submitter.map(submit, range(JOBS))
            kills = _kill_at_random(service, workers, servers)
            jobs = [service.client.wait(job_id, PATIENCE_S) for job_id in submitted]
        right = sum(is_right(service.client.result(job.id)) for job in jobs)
        with psycopg.connect(service.settings["database_url"]) as connection:
            stored, results, limits, endings = connection.execute(_COUNTS).fetchone()
    rows_each = len(body["grid"]["wind_farms"]) * HOURS
    check(right == stored == results == endings == JOBS, "a job was lost or stored twice")
    check(limits == JOBS * rows_each, "limits were lost or stored twice")
    retried = sum(job.attempts > 1 for job in jobs)
    check(retried > 0, "no kill met a running job")
    header = ["Submitted", "Right answers", "Lost", "Stored twice", "Taken up again", "Took"]
    row = [JOBS, right, JOBS - results, endings - JOBS, retried, f"{timing.seconds:.0f} s"]
    return (
        f"## {JOBS} jobs under random kills\n\n"
        f"Two workers on PostgreSQL and Redis assess {HOURS} hours of the bundled example, with a "
        "lease of "
        f"{_SETTINGS['lease_s']} s and up to {_SETTINGS['max_attempts']} attempts. While the jobs "
        "are submitted and solved, these are killed in a seeded random order and started again: "
        f"{', '.join(f'{name} {count} times' for name, count in sorted(kills.items()))}. "
        "PostgreSQL stops without a checkpoint and recovers; the rest get SIGKILL, and Redis comes "
        "back empty. Each answer is compared with the library's, and the rows are counted.\n\n"
        + table(header, [row])
    )


def _kill_at_random(service: Deployment, workers: list, servers: Servers) -> Counter[str]:
    chance, kills = random.Random(1), Counter[str]()
    for target in chance.sample(_TARGETS * _ROUNDS, len(_TARGETS) * _ROUNDS):
        time.sleep(chance.uniform(0.5, 2.5))
        victim = chance.randrange(len(workers))
        if target == "solver":
            kills[target] += _kill_solver(workers[victim])
            continue
        if target == "worker":
            workers[victim].kill()
            workers[victim] = service.worker()
        elif target == "API":
            service.api.kill()
            service.serve()
        else:
            server = servers.redis if target == "Redis" else servers.postgres
            server.stop()
            server.start()
        kills[target] += 1
    return kills


def _kill_solver(worker) -> bool:
    """False if the worker is too young to have one."""
    with suppress(psutil.NoSuchProcess):
        for solver in worker.solvers():
            solver.send_signal(signal.SIGKILL)
            return True
    return False
