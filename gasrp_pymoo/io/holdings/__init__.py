"""What the investor holds: a table of weights, or a broker's export of positions; and prices to trade at."""
