"""The loops that train a network, compiled by Numba. They check no bounds: only a `Plan` calls them.

Values lie in one flat array, eight samples to a vector. A kernel is told where by tables of offsets.
"""
