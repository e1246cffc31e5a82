"""One credit default swap under a model of joint defaults."""
