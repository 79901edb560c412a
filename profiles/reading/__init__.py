"""From anyone's result files to one tidy table of runs."""
