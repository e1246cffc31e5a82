"""Values that differ in type, content or nesting have different fingerprints."""

import numpy as np
import pytest

from xvacube.pipeline.runs.fingerprint import fingerprint


def test_look_alikes_differ():
    values = [
        *(1, 1.0, True, "1", b"1", None, "None", np.int64(1), np.float64(1)),
        *([1], (1,), {1}, [[1]], [1.0], [True], ["1"], [np.float64(1)], "[1]", [], [[]], {}),
        *(["a", "b"], ["a', 'b"], [["a"], "b"], [["a", "b"]], {"a": "b"}, {"b": "a"}),
        *({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        *(np.zeros(2), np.zeros((2, 1)), np.zeros(2, int), np.zeros(4, np.float32)),
        *(np.array(["a", "b"], object), np.array([["a", "b"]], object)),
    ]
    assert len(set(map(fingerprint, values))) == len(values)


def test_what_cannot_be_seen_into_is_refused():
    with pytest.raises(TypeError, match="cannot be part of a stage's key"):
        fingerprint(["a", object()])
