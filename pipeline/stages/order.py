"""The five stages, in order."""

from xvacube.pipeline.stages import cashflows, margin, netting, scenarios, valuation

STAGE_WORK = {
    "scenarios": scenarios.run,
    "cashflows": cashflows.run,
    "netting": netting.run,
    "margin": margin.run,
    "valuation": valuation.run,
}
STAGES = tuple(STAGE_WORK)
