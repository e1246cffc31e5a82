"""The early start of a command's worker processes."""

from xvacube.pipeline.cluster.fork_server import start_fork_server

__all__ = ["start_fork_server"]
