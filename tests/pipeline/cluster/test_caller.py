"""A run's cluster does not take over the Dask of the process that calls it."""

import dask.config
import pytest
from distributed import default_client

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
