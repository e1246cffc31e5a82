"""The claim of a swaption, which is a right to enter a portfolio of other claims."""
