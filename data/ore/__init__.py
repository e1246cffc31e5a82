"""ORE's portfolio.xml and netting.xml, as rows of the trades and netting-set tables."""
