import multiprocessing
import os
import time
from pathlib import Path

import pytest

from sawbench import InputError
from sawbench.workers import mapper


def meet(folder, item):
    """Return once two processes have each taken an item."""
    Path(folder, str(os.getpid())).touch()
    deadline = time.time() + 60
    while len(list(Path(folder).iterdir())) < 2 and time.time() < deadline:
        time.sleep(0.01)
    return item, os.getpid()


def fail_elsewhere(job, item):
    folder, caller, how = job
    if meet(folder, item)[1] != caller:
        if how == "die":
            os._exit(1)
        raise InputError("is wrong", "item")


def interrupt_or_stay(job, item):
    folder, caller = job
    if meet(folder, item)[1] == caller:
        raise KeyboardInterrupt
    time.sleep(30)
    Path(folder, "finished").touch()


def mark(folder, item):
    Path(folder, str(item)).touch()


def test_two_workers_are_the_caller_and_one_other_and_keep_the_order(tmp_path):
    with mapper(2, None, ["json", "csv"]) as run:
        items, processes = zip(*run(meet, tmp_path, range(20)), strict=True)
    assert items == tuple(range(20))
    assert os.getpid() in processes and len(set(processes)) == 2


@pytest.mark.parametrize(("how", "words"), [("raise", "item is wrong"), ("die", "workers = 2 failed")])
def test_what_goes_wrong_in_another_process_reaches_the_caller(tmp_path, how, words):
    with pytest.raises(InputError, match=words), mapper(2, None) as run:
        list(run(fail_elsewhere, (tmp_path, os.getpid(), how), range(2)))


def test_a_job_in_hand_does_not_outlive_the_pool(tmp_path):
    with pytest.raises(KeyboardInterrupt), mapper(2, None) as run:
        list(run(interrupt_or_stay, (tmp_path, os.getpid()), range(2)))
    assert not multiprocessing.active_children() and not Path(tmp_path, "finished").exists()


def test_items_whose_results_are_not_awaited_are_left_undone(tmp_path):
    with mapper(2, None) as run:
        next(run(mark, tmp_path, range(500)))
    assert 1 <= len(list(tmp_path.iterdir())) < 500
