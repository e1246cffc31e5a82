"""Today's curves and prices, and the bootstraps that build them."""
