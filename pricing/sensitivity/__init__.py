"""The adjustments' derivatives in every variable of the market, by one reverse pass."""
