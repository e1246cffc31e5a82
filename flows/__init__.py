"""The Prefect flows.

Prefect reads its settings, and starts its usage reports, when it is first imported. They are set
here, which runs before any module of this package imports it.
"""

from xvacube.flows.environment import configure_prefect

configure_prefect()
