"""An interior-point method whose Newton systems are eliminated along the betting tree.

From the top down:

    refining          runs the path into the rare lines, for `solve` with `refine`
    perturbed         runs it so in OpenSpiel's ε-perturbed game
    solver            runs the plain path for `solve`, and judges it by best responses
    cost              says beforehand whether a form suits the method, and what it will take
    rare_lines        the path whose common lines come to rest, so that it can go on
    path              the primal-dual iteration
    newton            solves one step's system, by conjugate gradients
    preconditioners   factor that system: along the tree, or else by a sparse LU
    flows             the coordinates in which that system is the identity plus a coupling
    selection         chooses the part of the coupling that is worth factoring
    elimination       factors that part along the tree
    threads           shares subtrees among threads
    public_tree       finds the betting tree in a form

May import `solvers.contract`, and what that may.
"""
