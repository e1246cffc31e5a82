"""A cluster whose machines share nothing but a network and an S3 server."""

import subprocess
import uuid
from contextlib import ExitStack

import pytest

import xvacube
from tests.app.small_book import DATE, assert_same_figures
from tests.pipeline.cluster.processes import LIMIT_SECONDS, Processes, require_namespaces

pytestmark = pytest.mark.slow

# The bridge is in the client's namespace, so the host's own network is left as it is.
HOSTS = {"client": "10.9.0.1", "scheduler": "10.9.0.2", "a": "10.9.0.3", "b": "10.9.0.4"}
ENDPOINT = f"http://{HOSTS['client']}:9000"
S3 = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": ENDPOINT,
    "FSSPEC_S3_ENDPOINT_URL": ENDPOINT,
    "NO_PROXY": HOSTS["client"],
    "no_proxy": HOSTS["client"],
}
CLIENT = """\
import sys

import dask
import fsspec
from distributed import Client
from moto.server import ThreadedMotoServer

import xvacube

host, scheduler, book, copy = sys.argv[1:]
ThreadedMotoServer(host, 9000, verbose=False).start()
s3 = fsspec.filesystem("s3")
s3.mkdir("risk")
with Client(scheduler, timeout=120) as client:
    client.wait_for_workers(2)
    # Left alone, the scheduler may keep so small a book on one worker. Here the second worker
    # values the cubes that the first one wrote.
    changes = {"valuation.pfe_quantile": 0.5}, {}
    for worker, settings in zip(client.nthreads(), changes, strict=True):
        with dask.annotate(workers=[worker], allow_other_workers=False):
            results = xvacube.run(book, out="s3://risk/out", scheduler=scheduler, settings=settings)
    assert results.manifest["stages"]["netting"]["reused"]
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
s3.invalidate_cache()
s3.get("risk/out", copy, recursive=True)
"""


def ip(*words):
    subprocess.run(["ip", *words], check=True)


@pytest.fixture
def network():
    """The name of each machine's namespace."""
    spaces = {role: f"xvacube-{uuid.uuid4().hex[:8]}-{role}" for role in HOSTS}
    hub = ("-n", spaces["client"])
    with ExitStack() as cleanup:
        for space in spaces.values():
            require_namespaces(["ip", "netns", "add", space])
            cleanup.callback(ip, "netns", "delete", space)
            ip("-n", space, "link", "set", "dev", "lo", "up")
        ip(*hub, "link", "add", "name", "eth0", "type", "bridge")
        for role, space in spaces.items():
            if role != "client":
                peer = ("peer", "name", "eth0", "netns", space)
                ip(*hub, "link", "add", "name", f"to-{role}", "type", "veth", *peer)
                ip(*hub, "link", "set", "dev", f"to-{role}", "master", "eth0", "up")
            ip("-n", space, "address", "add", f"{HOSTS[role]}/24", "dev", "eth0")
            ip("-n", space, "link", "set", "dev", "eth0", "up")
        yield spaces


def test_cluster_that_shares_no_disk_equals_a_local_run(network, book, clean, tmp_path):
    def machine(role):
        """`ip netns exec` makes mounts private: empty disks cover the book and the work folder."""
        mounts = 'mount -t tmpfs own "$0" && mount -t tmpfs own "$1" && cd "$1" && mkdir gate'
        private = ["sh", "-c", f'{mounts} && shift && exec "$@"', str(book.parent), str(tmp_path)]
        prefix = ["ip", "netns", "exec", network[role], *(private if role != "client" else [])]
        return {"prefix": prefix, "env": S3}

    with Processes(tmp_path) as processes:
        host = HOSTS["scheduler"]
        processes.address = f"tcp://{host}:8786"
        words = ("-m", "distributed.cli.dask_scheduler", "--host", host, "--no-dashboard")
        processes.python(*words, **machine("scheduler"))
        for name in ("a", "b"):
            processes.worker(name, HOSTS[name], **machine(name))
        arguments = (HOSTS["client"], processes.address, book, tmp_path / "copy")
        client = processes.python("-c", CLIENT, *arguments, **machine("client"))
        assert client.wait(LIMIT_SECONDS) == 0
        assert not processes.wrote("netting")  # the workers' records went to their own disks
    assert_same_figures(xvacube.open_results(tmp_path / "copy" / DATE), clean)
