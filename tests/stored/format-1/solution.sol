# Objective value = -4.875
# Status = optimal, bound = -4.87500000000014
heat 2.0
flow 0.25
on 1.0
shift -2.0
