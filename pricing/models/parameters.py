"""The base of every group of settings."""

from pydantic import BaseModel, ConfigDict


class Parameters(BaseModel):
    """Immutable settings that refuse unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @property
    def normal_volatilities(self) -> tuple[float, ...]:
        """The model's volatilities that are absolute, in units of a rate, and not relative."""
        return ()
