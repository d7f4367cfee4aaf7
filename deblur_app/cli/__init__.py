"""The command line: a thin front over `workflow`. Internal."""
