"""Running the trained networks of `resources/networks`. The folder `training` makes them."""
