"""Readings that lie on no grid: taken on the move, or at the few stops that a box needs.

They are fitted where they were taken, and the fit is read in the directions of the plan. From there
on they are calibrated as any scan is.
"""

# The purposes of a reading on the move, and of one at rest that joins the same fit.
MOVING, AT_REST = "moving", "sample"
# The run's input that holds the plan.
PLAN_INPUT = "scattered plan"
# What a moving reading stores beside the axes' read-back: when the axes set off, when the sweep
# began and ended, when the axes were asked, and whether they had reached the leg's end.
SET_OFF, BEGAN, ENDED, POLLED, ARRIVED = "set_off_s", "began_s", "ended_s", "polled_s", "arrived"
