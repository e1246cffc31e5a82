"""The cube store returns what was written, or says that it is damaged."""

import numpy as np
import pytest
import zarr

from xvacube.data.results.cube_store import CubeStore, DamagedCubeError

NAME, ALL = "netting/value", slice(None)
VALUES = np.arange(40, dtype=np.float32).reshape(4, 10)


@pytest.fixture(params=[False, True], ids=["amounts", "repetitive"])
def store(tmp_path, request):
    store = CubeStore(str(tmp_path))
    store.create_group("netting")
    store.create_cube(NAME, {"date": 4, "path": 10}, (2, 4), "a value", repetitive=request.param)
    return store


def cut(chunk):
    chunk.write_bytes(chunk.read_bytes()[:-5])


def flip(chunk):
    data = bytearray(chunk.read_bytes())
    data[5] ^= 1
    chunk.write_bytes(data)


@pytest.mark.parametrize("values", [VALUES, 0 * VALUES])
def test_a_cube_comes_back_as_written(store, values):
    store.write(NAME, (ALL, ALL), values)
    assert np.array_equal(store.read(NAME, (ALL, ALL)), values)
    assert np.array_equal(zarr.open_array(store.url, path=NAME, mode="r")[:], values)


@pytest.mark.parametrize(
    "damage",
    [lambda chunk: chunk.unlink(), cut, lambda chunk: chunk.write_bytes(b""), flip],
    ids=["missing", "cut", "emptied", "flipped"],
)
@pytest.mark.parametrize("key", ["1/0", "1/2"])
def test_a_damaged_chunk_is_refused_and_the_others_still_read(store, tmp_path, damage, key):
    store.write(NAME, (ALL, ALL), VALUES)
    damage(tmp_path / NAME / "c" / key)
    with pytest.raises(DamagedCubeError, match=NAME):
        store.read(NAME, (ALL, ALL))
    assert np.array_equal(store.read(NAME, (slice(2), ALL)), VALUES[:2])


def test_paths_that_were_never_written_are_refused(store):
    store.write(NAME, (ALL, slice(8)), VALUES[:, :8])
    with pytest.raises(DamagedCubeError, match="missing"):
        store.read(NAME, (ALL, slice(4, 10)))


def test_a_remote_read_that_ends_just_inside_a_missing_chunk_is_refused(tmp_path):
    store = CubeStore(f"memory://{tmp_path}")
    store.create_group("netting")
    store.create_cube(NAME, {"date": 4, "path": 10}, (2, 4), "a value")
    store.write(NAME, (ALL, slice(4)), VALUES[:, :4])
    assert np.array_equal(store.read(NAME, (ALL, slice(2, 4))), VALUES[:, 2:4])
    with pytest.raises(DamagedCubeError, match="missing"):
        store.read(NAME, (ALL, slice(2, 5)))


def test_a_group_starts_afresh_and_its_path_is_no_pattern(tmp_path):
    own, neighbour = (CubeStore(f"memory://{tmp_path}/{name}") for name in ("a[1]", "a1"))
    for store in (neighbour, own):
        store.create_group("netting")
        store.create_cube(NAME, {"date": 4, "path": 10}, (2, 4), "a value")
        store.write(NAME, (ALL, ALL), VALUES)
        store.require_whole("netting")
    own.create_group("netting")
    assert own.chunk_regions("netting") == []
    assert np.array_equal(neighbour.read(NAME, (ALL, ALL)), VALUES)
