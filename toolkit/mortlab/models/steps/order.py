"""The steps around every model, in order."""

from mortlab.models.steps.age_groups import serve_age_groups
from mortlab.models.steps.long_term import steer
from mortlab.models.steps.reference import follow_reference
from mortlab.models.steps.shocks import take_out_shocks
from mortlab.models.steps.step import Step
from mortlab.models.steps.thin_data import say_if_thin
from mortlab.models.steps.together import move_together

# Outermost first: a panel goes down this list to the model, and its forecast comes back up.
STEPS: tuple[Step, ...] = (
    follow_reference,
    say_if_thin,
    move_together,
    serve_age_groups,
    take_out_shocks,
    steer,
)
