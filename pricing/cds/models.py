"""The models of joint default, by their names in a deal file."""

from collections.abc import Mapping

from xvacube.pricing.cds.common_shock import CommonShock
from xvacube.pricing.cds.contagion import Contagion
from xvacube.pricing.cds.deal import JointDefaultModel
from xvacube.pricing.cds.gaussian_copula import GaussianCopula
from xvacube.pricing.cds.joint_bernoulli import JointBernoulli

CDS_MODELS: Mapping[str, type[JointDefaultModel]] = {
    "common-shock": CommonShock,
    "gaussian-copula": GaussianCopula,
    "contagion": Contagion,
    "joint-bernoulli": JointBernoulli,
}
