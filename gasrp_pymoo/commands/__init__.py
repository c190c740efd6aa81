"""What the commands of ``cli.py`` do, a file for each kind, and the flags that they share."""
