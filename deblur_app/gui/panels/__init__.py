"""The column of settings, the plots and the table of runs."""
