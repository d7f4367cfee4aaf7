"""The arithmetic behind the controls: Photo's sliders, masks, drawn PSFs and sweeps."""
