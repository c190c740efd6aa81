"""Making many calls of one function in other processes: the runs of a study, or the choices of a backtest."""
