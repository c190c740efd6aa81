"""The surface of risk, return and score: a pool of compositions, and its frontier under any floor on the score."""
