"""Workers and schedulers that die, fall silent, or are not fit for the run."""

import os
import signal

import pytest

import xvacube
from tests.app.small_book import assert_same_figures
from tests.pipeline.cluster.processes import LIMIT_SECONDS, in_background, require_namespaces
from xvacube.data.problems import InputError

pytestmark = pytest.mark.slow

PATIENCE = "xvacube.pipeline.cluster.watch.PATIENCE_SECONDS"
UNINSTALL = """\
import importlib.metadata

find = importlib.metadata.Distribution.from_name
importlib.metadata.distribution = lambda name: find(name.replace("xvacube", "not-installed"))
"""


def held_run(processes, book, out):
    processes.hold()
    run = in_background(xvacube.run, book, out=out, scheduler=processes.address)
    return run, processes.held()


def start(processes, *names, **options):
    scheduler = processes.scheduler(**options)
    workers = [processes.worker(name) for name in names]
    processes.wait_for_workers(*names)
    return scheduler, workers


def test_killed_worker_changes_no_figure(processes, book, clean, out):
    start(processes, "a", "b")
    run, worker = held_run(processes, book, out)
    os.kill(worker, signal.SIGKILL)
    processes.open_gate()
    assert_same_figures(run.result(LIMIT_SECONDS), clean)


def test_cluster_left_without_workers(processes, book, out, earlier_is_intact, monkeypatch):
    start(processes, "a")
    run, worker = held_run(processes, book, out)
    monkeypatch.setattr(PATIENCE, 3)
    os.kill(worker, signal.SIGKILL)
    with pytest.raises(ConnectionError, match="no workers for 3 seconds"):
        run.result(LIMIT_SECONDS)
    assert earlier_is_intact()


def test_task_that_keeps_killing_workers(processes, book, out, earlier_is_intact):
    start(processes, "a", "b", env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"})
    (processes.gate / "crash").touch()
    with pytest.raises(OSError, match=r"margin stage killed 2 workers.*memory"):
        xvacube.run(book, out=out, scheduler=processes.address)
    assert earlier_is_intact()


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "silent"])
def test_lost_scheduler(processes, book, out, earlier_is_intact, monkeypatch, fault):
    scheduler, (worker,) = start(processes, "a")
    monkeypatch.setattr("xvacube.pipeline.cluster.connection.CONNECT_SECONDS", 3)
    run, _ = held_run(processes, book, out)
    monkeypatch.setattr(PATIENCE, 2)
    scheduler.send_signal(fault)
    with pytest.raises(ConnectionError, match="scheduler was lost"):
        run.result(LIMIT_SECONDS)
    scheduler.kill()
    worker.wait(LIMIT_SECONDS)
    assert not processes.wrote("margin")
    assert earlier_is_intact()


def test_workers_with_other_code_are_refused(processes, book, out, earlier_is_intact, tmp_path):
    record = tmp_path / "old" / "xvacube-0.0.1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: xvacube\nVersion: 0.0.1\n")
    search = os.pathsep.join(filter(None, [str(record.parent), os.environ.get("PYTHONPATH")]))
    processes.scheduler()
    processes.worker("old", env={"PYTHONPATH": search})
    (tmp_path / "uninstall.py").write_text(UNINSTALL)
    processes.worker("bare", preload=tmp_path / "uninstall.py")
    processes.wait_for_workers("old", "bare")
    with pytest.raises(InputError) as refusal:
        xvacube.run(book, out=out, scheduler=processes.address)
    refusal.match(r"worker old at \S+: has xvacube 0\.0\.1, and the run has .*Install")
    refusal.match(r"worker bare at \S+: does not have xvacube\. Install")
    assert not processes.wrote("scenarios")
    assert earlier_is_intact()


def test_worker_that_cannot_see_the_store_is_refused(processes, book, out, earlier_is_intact):
    """The worker has a folder of the same name, on a disk of its own."""
    mount = 'mount -t tmpfs private "$0" && exec "$@"'
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(out)]
    require_namespaces([*private, "true"])
    processes.scheduler()
    processes.worker("sound")
    processes.worker("apart", prefix=private)
    processes.wait_for_workers("sound", "apart")
    with pytest.raises(InputError, match=r"worker apart .*cannot read and write.*mount") as refusal:
        xvacube.run(book, out=out, scheduler=processes.address)
    assert len(refusal.value.problems) == 1
    assert not processes.wrote("scenarios")
    assert earlier_is_intact()
