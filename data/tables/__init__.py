"""From a file or a DataFrame to typed columns, as people really save them."""
