"""Identities that hold whatever the mix of products, models and terms."""

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from tests.pipeline.stages.random_books import Valued, random_book


@pytest.mark.slow
@settings(max_examples=3, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(st.randoms(use_true_random=True))
def test_a_random_book_keeps_every_identity(stream):
    book = random_book(stream.choice)
    valued = Valued(book, book.run())
    valued.is_finite()
    valued.passes_its_checks()
    valued.shares_add_up()
    valued.scales()
    valued.mirrors()
    valued.estimators_agree()
