"""The steps around every model, in order."""

from mortlab.models.steps.step import Step

# Outermost first: a panel goes down this list to the model, and its forecast comes back up.
STEPS: tuple[Step, ...] = ()
