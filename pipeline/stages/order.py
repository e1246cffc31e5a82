"""The five stages, in order."""

from xvacube.pipeline.stages import cashflows, margin, netting, scenarios, valuation

STAGE_WORK = {
    "scenarios": scenarios.STAGE,
    "cashflows": cashflows.STAGE,
    "netting": netting.STAGE,
    "margin": margin.STAGE,
    "valuation": valuation.STAGE,
}
STAGES = tuple(STAGE_WORK)
