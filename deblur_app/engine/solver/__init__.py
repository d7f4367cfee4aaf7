"""The paper's loop, its parameters and stopping rules, and the ADMM of the finishing stages."""
