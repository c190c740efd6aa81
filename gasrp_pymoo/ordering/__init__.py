"""From weights to orders in whole lots, within the mandate and the cash."""
