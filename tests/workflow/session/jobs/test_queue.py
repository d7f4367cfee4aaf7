"""The job queue, without Qt."""

import threading
from itertools import count

import pytest

from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.kinds import Kind
from deblur_app.workflow.session.jobs.queue import JobQueue

LATEST, OTHER, IN_ORDER = Kind(), Kind(), Kind(in_order=True)


@pytest.fixture
def jobs(loop):
    jobs = JobQueue(loop)
    yield jobs
    jobs.close()


def forever():
    while True:
        cancellation.checkpoint()


def test_work_is_done_on_a_worker_and_reported_on_the_callers_thread(loop, jobs):
    heard, here = [], threading.current_thread

    def hear(thread):
        heard.append((thread is here(), here() is threading.main_thread()))

    jobs.submit(LATEST, Job(here, hear, stream=lambda: [here()], each=hear))
    loop.run()
    assert heard == [(False, True)] * 2


def test_a_finished_result_is_dropped_if_a_newer_job_came_before_its_report(loop, jobs):
    heard = []
    jobs.submit(LATEST, Job(lambda: "old", heard.append, lambda: "xy", heard.append, ended=heard.append))
    loop.join()
    jobs.call(LATEST, lambda: "new", heard.append)
    loop.run()
    assert heard == ["new"]


def test_threads_do_not_pile_up_and_other_kinds_do_not_wait(loop, jobs):
    gate, started, heard = threading.Event(), [], []
    jobs.submit(LATEST, Job(stream=lambda: [gate.wait()]))
    for n in range(20):
        jobs.call(LATEST, lambda n=n: started.append(n), heard.append)
    jobs.call(OTHER, lambda: "other", heard.append)
    loop.run(lambda: heard)
    threads = len(loop.threads)
    gate.set()
    loop.run()
    assert (threads, started, heard) == (1, [19], ["other", None])


def test_jobs_in_order_all_run_and_cancelling_drops_only_the_current_one(loop, jobs):
    heard = []
    for work in (forever, lambda: 1, lambda: 2):
        jobs.call(IN_ORDER, work, heard.append)
    jobs.cancel(IN_ORDER)
    loop.run()
    assert heard == [1, 2]


def test_a_delayed_job_that_is_replaced_never_starts(loop, jobs):
    started = []
    for n in range(3):
        jobs.submit(LATEST, Job(lambda n=n: started.append(n), delay=1))
    assert (jobs.busy(LATEST), loop.threads) == (True, [])
    loop.run()
    assert started == [2]


def test_a_stream_is_stepped_and_stopped_and_still_gives_its_result(loop, jobs):
    heard = []
    jobs.submit(LATEST, job := Job(lambda: "so far", heard.append, count, heard.append, paused=True))
    job.pause(True, steps=2)
    loop.run(lambda: len(heard) == 3)
    job.stop()
    loop.run()
    assert heard == [0, 1, 2, "so far"]


def test_stop_interrupts_a_stream_between_its_items(loop, jobs):
    ended = []
    jobs.submit(LATEST, job := Job(stream=forever, ended=ended.append))
    job.stop()
    loop.run()
    assert ended == [True]


@pytest.mark.parametrize(
    ("error", "told"), [(DeblurError("Bad."), "Bad."), (MemoryError(), "Memory"), (KeyError(), None)]
)
def test_a_failure_is_told_or_goes_to_the_exception_hook(loop, jobs, error, told):
    def fail():
        raise error

    heard, messages = [], []
    jobs.failed.connect(messages.append)
    jobs.submit(LATEST, Job(fail, heard.append, ended=heard.append))
    loop.run()
    assert heard == [False]
    assert told in messages[0] if told else loop.errors.pop() is error


def test_closing_ends_every_thread_and_nothing_more_is_heard(loop, jobs):
    heard = []
    jobs.submit(LATEST, Job(stream=count, paused=True, ended=heard.append))
    for _ in range(2):
        jobs.call(IN_ORDER, forever, heard.append)
    jobs.close()
    assert not any(thread.is_alive() for thread in loop.threads)
    jobs.call(OTHER, int, heard.append)
    loop.run()
    assert heard == []
