"""Tells a cluster that xvacube started from a user's, whose workers have to be checked."""

from distributed import Client, LocalCluster


class PrivateClient(Client):
    """The client of a cluster that this process started, with its own code and its own disks.

    `Client.cluster` does not tell: a user's client has one too, and it may be far away.
    """

    def __init__(self, cluster: LocalCluster) -> None:
        Client.__init__(self, cluster, set_as_default=False)
