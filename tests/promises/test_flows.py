"""The flows that users import or deploy, and the names that their Prefect servers know them by."""

import pytest

from tests.docs.pages import PAGES
from tests.promises.listings import assert_kept, assert_listed, read_listing
from tests.promises.test_python_api import parameters
from xvacube import flows

FLOWS = "flows.txt"


@pytest.mark.slow
def test_the_flows_are_as_listed_and_documented():
    offered = {}
    for name in flows.__all__:
        flow = getattr(flows, name)
        offered[f"entrypoint xvacube.flows.{name}"] = [f"named {flow.name}", *parameters(flow.fn)]
        signature = f"`{name}({', '.join(flow.parameters.properties)})`"
        assert signature in PAGES["operations"].read_text("utf-8")
    from xvacube.flows.summary import ARTIFACT_KEY

    offered[f"artifact {ARTIFACT_KEY}"] = []
    promised = read_listing(FLOWS)
    assert_kept(promised, offered)
    assert_listed(promised, offered, FLOWS)
    page = PAGES["compatibility"].read_text("utf-8")
    assert not [heading for heading in promised if f"`{heading.split()[1]}`" not in page]
