"""explore.html: the page on which an investor chooses a portfolio of a surface."""
