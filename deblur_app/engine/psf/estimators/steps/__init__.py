"""Ways to turn a kernel into a better one."""
