# Real data, with small ensembles and searches: about an hour on two cores.
format: 2
extends: base
