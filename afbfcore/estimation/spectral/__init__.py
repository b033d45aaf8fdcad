"""The spectral likelihood fit.

``window`` and ``periodogram`` turn pixels into the power of a few thousand bins of the frequency
plane, ``density`` predicts that power from a model, ``scoring`` and ``posterior`` bring the two
together, and ``estimate`` decides which terms the model needs.
"""
