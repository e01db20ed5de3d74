"""Solutions and batches as text for the terminal.

    decisions   the decision after a line
    solutions   a solution's figures, and why its solve ended
    spots       a poker spot, and its first decision
    batches     a batch, and a comparison of its spots
    text        tables, names and numbers

May import `app.cli.terminal_grid`, and what `app` may.
"""
