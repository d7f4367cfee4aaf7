"""The command line: it turns flags into recipes, calls `workflow`, and prints the outcome. Internal."""
