"""Everything that the window does, without Qt.

A front makes one `controller.Controller`, draws its `state` and calls its methods. `control` holds the state
machine and the other parts that change the state, `model` the data, and `jobs` the queue through which all
slow work leaves the window's thread.
"""
