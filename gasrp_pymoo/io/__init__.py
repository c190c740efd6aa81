"""Tables, case files and result files."""
