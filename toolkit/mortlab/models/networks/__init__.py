"""Neural networks: an architecture and a way to cut samples each, and one bagging trainer for all."""
