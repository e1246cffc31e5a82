"""A run's cluster does not take over the Dask of the process that calls it."""

import copy
import logging
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import dask.config
import pytest
from distributed import Client, default_client
from threadpoolctl import threadpool_info

from xvacube.pipeline.cluster.connection import ClusterChoice, open_cluster


@pytest.mark.slow
def test_a_runs_client_is_not_the_default():
    with (
        open_cluster(ClusterChoice(1), 0) as own,
        open_cluster(ClusterChoice(scheduler=own.scheduler.address), 0),
    ):
        assert dask.config.get("scheduler", None) is None
        with pytest.raises(ValueError, match="No clients"):
            default_client()


def process_state():
    loggers = map(logging.getLogger, ("asyncio", "distributed", "tornado.application"))
    logs = [(own.level, [*own.filters], [h.level for h in own.handlers]) for own in loggers]
    threads = [pool["num_threads"] for pool in threadpool_info()]
    return logs, copy.deepcopy(dask.config.config), dict(os.environ), threads


@pytest.mark.slow
def test_overlapping_clusters_leave_the_process_as_it_was():
    own = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        Client(n_workers=0, processes=False, scheduler_kwargs={"dashboard": False}, **own) as users,
        ThreadPoolExecutor(1) as thread,
        ExitStack() as second,
    ):
        before = process_state()
        with open_cluster(ClusterChoice(1), 0):
            later = open_cluster(ClusterChoice(2, processes=True), 0)
            thread.submit(second.enter_context, later).result()
        assert logging.getLogger("distributed").level == logging.CRITICAL
        thread.submit(second.close).result()
        assert process_state() == before
        assert default_client() is users
