"""Exact equilibria, as vertices of the sparsified linear program.

From the top down:

    linear         the solver
    starts         finds a near equilibrium
    ties           leads on from the barrier method's, to the few actions that a vertex plays
    replies        solves the program over those with HiGHS
    purification   pushes a strategy to a vertex without HiGHS, where they are too many for it
    warm_start     turns any other near equilibrium into a start for HiGHS
    worker         runs a large program in a process of its own
    highs          hands a program to HiGHS
    programs       builds a program
    restriction    chooses a player's variables

May import `solvers.barrier` and `solvers.cfr`, and what those may.
"""
