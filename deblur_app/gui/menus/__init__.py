"""Every command of the window, laid out as its menus."""
