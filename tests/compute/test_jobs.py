import errno
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from example_jobs import Counted, draw, logged, process_id, runs

import mortlab
from mortlab.compute.jobs import run_jobs


def squares(folder, jobs):
    with mortlab.running(cache=folder / "cache"):
        return [outcome.value for outcome in run_jobs(logged, str(folder), jobs, label="test", light=True)]


def test_more_jobs_reuse_the_finished_ones(tmp_path):
    assert squares(tmp_path, [1, 2]) == [1, 4]
    assert squares(tmp_path, [3, 2, 1]) == [9, 4, 1]
    assert sorted(job for job, _ in runs(tmp_path)) == [1, 2, 3]


def test_other_data_is_never_answered_from_the_cache(tmp_path):
    with mortlab.running(cache=tmp_path):
        first, second = (
            run_jobs(draw, np.full(3, x), [7], label="test", light=True)[0].value for x in (0, 1)
        )
    np.testing.assert_allclose(second - first, 1)


@pytest.mark.parametrize("damage", ["cut short", "one bit", "emptied", "swapped"])
def test_a_damaged_checkpoint_costs_only_its_own_job(tmp_path, damage):
    squares(tmp_path, [2])
    (victim,) = (tmp_path / "cache" / "jobs").iterdir()
    squares(tmp_path, [3])
    (other,) = set(victim.parent.iterdir()) - {victim}
    content = victim.read_bytes()
    assert b"[4," in content
    damaged = {"cut short": content[:-30], "one bit": content.replace(b"[4,", b"[5,"), "emptied": b""}
    victim.write_bytes(damaged.get(damage, other.read_bytes()))
    with pytest.warns(mortlab.MortlabWarning, match="damaged"):
        assert squares(tmp_path, [2, 3]) == [4, 9]
    assert sorted(job for job, _ in runs(tmp_path)) == [2, 2, 3]


def test_a_full_disk_is_named_and_keeps_what_was_finished(tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    squares(tmp_path, [1])
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        with pytest.raises(mortlab.MortlabError, match="No space left"):
            squares(tmp_path, [1, 2])
    assert len(list((tmp_path / "cache" / "jobs").iterdir())) == 1
    assert squares(tmp_path, [1, 2]) == [1, 4]
    assert len(runs(tmp_path, 1)) == 1


def test_two_runs_share_a_cache(tmp_path):
    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(squares, [tmp_path] * 2, [range(30)] * 2))
    assert results == [[n * n for n in range(30)]] * 2
    assert len(list((tmp_path / "cache" / "jobs").iterdir())) == 30


def test_data_reaches_each_worker_once(tmp_path):
    with mortlab.running(workers=2):
        workers = {
            outcome.value for outcome in run_jobs(process_id, Counted(tmp_path), range(12), label="test")
        }
    assert os.getpid() not in workers
    assert sorted(process for _, process in runs(tmp_path)) == sorted(workers)
