"""The hidden folder that holds a question's cubes for as long as it is being answered."""

import os
import re
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from xvacube.data.files.folder import Folder
from xvacube.data.files.leases import lease, try_lease
from xvacube.data.problems import InputError, Problem

_LEASED = re.compile(r"\.scratch-[0-9a-f]{32}")


@contextmanager
def scratch_folder(parent: str | os.PathLike[str] | None, *, shared: bool) -> Iterator[Folder]:
    """A new folder that is removed on exit. Raises InputError if `parent` cannot hold it.

    `parent` is a path or URL, and by default the temporary folder. On a disk only this user can
    open the new folder, unless it is `shared` with the workers of an existing cluster.
    """
    name = f".{'xvacube' if parent is None else 'scratch'}-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        try:
            root = Folder.at(tempfile.gettempdir() if parent is None else parent)
            if parent is not None:  # no system clears what a killed process leaves there
                stack.enter_context(lease(root, name))
                _remove_abandoned(root)
            if root.local:
                Path(root.url, name).mkdir(mode=0o777 if shared else 0o700, parents=True)
        except Exception as error:  # each store's library has errors of its own
            place, reason = parent or "the temporary folder", getattr(error, "strerror", error)
            cause = f"scratch data cannot be written there ({reason or error})"
            remedy = "name a `scratch` folder that this process and the workers can write to"
            raise InputError([Problem(str(place), None, None, cause, remedy)]) from error
        stack.callback((root / name).remove)
        yield root / name


def _remove_abandoned(root: Folder) -> None:
    """Another user's folder may not be ours to remove, which is no reason to fail."""
    for name in filter(_LEASED.fullmatch, root.names()):
        with suppress(OSError), try_lease(root, name) as abandoned:
            if abandoned:
                (root / name).remove()
