"""The style of every figure. They are made without pyplot. Private.

The folder is not called `figures`, since importing it would then hide the function of that name.
"""
