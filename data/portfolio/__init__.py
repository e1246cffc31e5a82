"""Who holds what on which terms: trades, counterparties and agreements."""
