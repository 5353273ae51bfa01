"""An LSTM that projects the period index of a GAPC model."""
