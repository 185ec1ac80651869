"""A page on which to move a chain's parameters and watch its entanglement. It needs Bokeh."""
